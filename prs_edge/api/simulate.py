"""Relay selection with a predictor, beside perfect and outdated CSI."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from prs_edge.channel.fading import Channel
from prs_edge.cost.board import clock_warnings, retired_warnings
from prs_edge.cost.devices import load_device
from prs_edge.errors import InputError
from prs_edge.evaluation.baselines import linear_filter
from prs_edge.evaluation.mismatches import level_warnings, mismatches
from prs_edge.evaluation.table import DEFAULT_FRAMES, Candidate, Case, Trial, score_row
from prs_edge.exporters.loading import Packed, is_ready_made, pack, pack_quantized, read_card
from prs_edge.families.spec import Spec
from prs_edge.files import turn
from prs_edge.jobs import Pool, check_sendable
from prs_edge.options.commands import SimulateOptions
from prs_edge.options.declare import each, with_options
from prs_edge.options.values import as_tuple
from prs_edge.predictor.graph import BOUND
from prs_edge.ready_made import ready_made
from prs_edge.relay.monte_carlo.recorded import check_recording
from prs_edge.relay.monte_carlo.simulator import RARE_OUTAGE
from prs_edge.relay.monte_carlo.timeline import Stage, check_stages, follow
from prs_edge.relay.network.device import Processor
from prs_edge.relay.network.protocol import Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Scheme, as_scheme
from prs_edge.report.folder import claim_folder, write_folder
from prs_edge.report.simulate import charts, view
from prs_edge.results import SimulateResult
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import wiener
from prs_edge.runtime.forecaster import Forecaster
from prs_edge.sources.opening import open_source
from prs_edge.sources.recorded import Recorded
from prs_edge.sources.source import Source
from prs_edge.types import AnyPath, Result

Model = AnyPath | Forecaster
Change = str | tuple[int, int] | tuple[int, int, Model]
RARE_FRAMES = 1_000_000
_CHARTS = ("simulate", "shares", "changes")


@with_options
def simulate(
    predictor: Model | Sequence[Model] | None = None, **options: Unpack[SimulateOptions]
) -> SimulateResult:
    """Outage and capacity over SNR, and the SNR in dB that `outage` needs, for each scheme.

    `predictor` is a trained folder, an export, `online`, `robust`, `wiener`, or an object with
    `reset` and `step`. Without one, a Wiener filter forecasts. A list of them meets the same
    fading, as the schemes `prs`, `prs2` and so on. `csi` is a path, folder, pattern or array
    (time, links), or a list of them. Without it, fading is simulated, by default as the first
    stored model was trained. Capacity is in bit/s/Hz.

    >>> found = prs_edge.simulate(channel=prs_edge.Channel(doppler_hz=50), frames=5000)
    >>> list(found["schemes"])
    ['perfect', 'ors', 'ostc', 'prs']
    """
    frames, seed, out = options["frames"], options["seed"], options["out"]
    workers, cluster, change = options["workers"], options["cluster"], each(options["change"])
    models = _by_scheme(each(predictor))
    device, clock, share = options["device"], options["clock"], options["share"]
    notes: list[str] = []
    source, horizon = _setting(list(models.values()), options, notes)
    as_asked = partial(_scheme, source=source, horizon=horizon, options=options)
    sent = {key: as_asked(model) for key, model in models.items()}
    loaded = {key: scheme.loaded() for key, scheme in sent.items()}
    runtimes = {k: s.forecaster for k, s in loaded.items() if isinstance(s.forecaster, Runtime)}
    own = loaded.get("prs", Scheme(None))
    group = max((scheme.group for scheme in loaded.values()), default=1)
    scenario = _scenario(horizon, group, 1e6 / source.channel.sample_rate_hz, options)
    schemes = sent | {"wiener" if sent else "prs": _linear_filter(source, scenario, options)}

    processor, change_snr = None, options["change_snr"]
    if device is None:
        _refuse({"--clock": clock is not None, "--share": share is not None}, "a --device")
    else:
        processor = Processor(load_device(device), clock, 1.0 if share is None else share, scenario)
        slowed = {key: processor.slowed(schemes[key]) for key in ("prs", *sent)}
        schemes |= processor.sweep(schemes["prs"]) | slowed
    stages = [Stage(0, scenario.relays, schemes["prs"])]
    if change:
        stages += [_stage(entry, as_asked, processor) for entry in change]
        check_stages(stages, scenario)
    frames = frames or (RARE_FRAMES if scenario.outage < RARE_OUTAGE else DEFAULT_FRAMES)
    # A user's object may not pickle, and no hash would see a change in its code.
    objects = _objects([*sent.values(), *(stage.scheme for stage in stages[1:])])
    if cluster or (workers or 1) > 1:
        check_sendable(objects)
    pool = Pool(
        1 if workers is None and (objects or frames <= DEFAULT_FRAMES) else workers, cluster
    )
    store = Path(out, "jobs") if out is not None and not objects else None

    described = {key: _describe(model, loaded[key]) for key, model in models.items()}
    warnings, amplitudes = list(source.warnings), scenario.amplitudes[-scenario.hops_forecast :]
    for key, runtime in runtimes.items():
        whose = f"{described[key]['name']}: " * (len(models) > 1)
        notes += [whose + x for x in mismatches(runtime.card, source, scenario.horizon)]
        warnings += [whose + x for x in level_warnings(runtime.card, source, amplitudes)]
        if runtime.loss_warning and source.channel.loses_pilots:
            warnings.append(whose + runtime.loss_warning)

    with nullcontext() if out is None else turn(Path(out)):
        if out is not None:
            claim_folder(Path(out), "simulate", compress(_CHARTS, (True, processor, change)))
        trial = Trial(frames, seed, lead=None, method=options["method"], pool=pool, store=store)
        candidates = {key: Candidate(scheme) for key, scheme in schemes.items()}
        comparison = score_row(candidates, Case(source, scenario), trial).comparison
        result: SimulateResult = {
            **comparison,  # type: ignore[typeddict-item]  # mypy wants the optional keys here too
            "predictor": described.get("prs"),
            "predictors": described,
            "notes": notes,
            "warnings": warnings,
            "page": None if out is None else str(Path(out, "simulate.html")),
        }
        if change:
            at_one_snr = replace(scenario, snr_db=(change_snr,))
            result["changes"] = follow(
                source.channel, stages, at_one_snr, frames=frames, seed=seed, pool=pool, store=store
            )
        if processor:
            result["device"] = processor.report(own, result["schemes"])
            warnings += clock_warnings([processor.device], clock)
            warnings += retired_warnings(runtime.card for runtime in runtimes.values())
        if out is not None:
            blocks, drawn = view(dict(result)), charts(dict(result))
            warnings += write_folder(
                Path(out), "simulate", "Relay selection", blocks, drawn, _CHARTS
            )
    return result


def _setting(
    models: Sequence[Model], options: SimulateOptions, notes: list[str]
) -> tuple[Source, int]:
    """The source and the horizon. The first model that is not ready-made brings the defaults."""
    first = next((x for x in models if not is_ready_made(x)), None)
    card = read_card(first) if isinstance(first, str | PathLike) else None
    card = first.card if isinstance(first, Runtime) else card
    horizon = card.spec.horizon if card else getattr(first, "horizon", Scenario.horizon)
    usual = card.usual_channel.nominal if card else Channel()
    if not models:
        _refuse({"--rank-by bound": options["rank_by"] == BOUND}, "a --predictor")
    source, horizon = open_source(options, usual, notes), options["horizon"] or int(horizon)
    if isinstance(source, Recorded):  # before a ready-made predictor is suited to it
        check_recording(source, Scenario(1, horizon=horizon))
    return source, horizon


def _linear_filter(source: Source, scenario: Scenario, options: SimulateOptions) -> Scheme:
    """A Wiener filter that is told the channel or, on a recording, the `ar` export that fits it."""
    if not isinstance(source, Recorded):
        return Scheme(wiener(source.channel, scenario.horizon))
    method = options["method"]
    _refuse({"--change": options["change"], "--cluster": options["cluster"]}, "simulated fading")
    _refuse({f"--method {method}": method not in ("auto", "count")}, "simulated fading")
    check_recording(source, scenario)
    task = Spec(features=source.choose_features(False)[0], horizon=scenario.horizon)
    return as_scheme(linear_filter(source, task).forecaster)


def _scenario(horizon: int, group: int, frame_us: float, options: SimulateOptions) -> Scenario:
    """The network that the options describe, with what they leave out taken from the predictor."""
    if options["selection"] == "distributed" and group > 1:
        raise InputError("a centralized predictor needs --selection centralized")
    is_central = group > 1 or options["reselections"] is not None or options["nack_time"]
    protocol = Protocol(
        kind=options["selection"] or ("centralized" if is_central else "distributed"),
        window_us=options["window"],
        timer_us=options["timer"],
        timer_cap_us=options["timer_cap"],
        reselections=options["reselections"],
        nack_us=options["nack_time"],
        frame_us=frame_us,
    )
    return Scenario(
        relays=options["relays"] or (group if group > 1 else Scenario.relays),
        relaying=options["relaying"],
        horizon=horizon,
        rate=options["target_rate"],
        af_snr=options["af_snr"],
        first_hop_db=as_tuple(options["first_hop_power"]),
        second_hop_db=as_tuple(options["second_hop_power"]),
        direct=options["direct"],
        direct_db=options["direct_power"],
        protocol=protocol,
        snr_db=as_tuple(options["snr"]),
        outage=options["outage"],
    )


def _by_scheme(models: Sequence[Model]) -> dict[str, Model]:
    return {f"prs{number}" if number > 1 else "prs": x for number, x in enumerate(models, 1)}


def _scheme(model: Model, source: Source, horizon: int, options: SimulateOptions) -> Scheme:
    """A model, ranked as the options ask."""
    rank_by = options["rank_by"]
    scheme = Scheme(_forecaster(model, source, horizon, options), rank_by=rank_by or BOUND)
    if rank_by and scheme.loaded().ranked_by != rank_by:
        raise InputError(
            f"{_name(model)} gives no bound: leave out --rank-by, or use online or robust"
        )
    return scheme


def _forecaster(
    model: Model, source: Source, horizon: int, options: SimulateOptions
) -> Forecaster | Packed:
    """A device runs a trained folder quantized, so that accuracy and cost are of one program."""
    if isinstance(model, str | PathLike):
        if is_ready_made(model):
            return pack_quantized(ready_made(model, source, horizon))
        return pack(model, quantized=options["device"] is not None)
    if not all(callable(getattr(model, name, None)) for name in ("reset", "step")):
        raise InputError(
            "a predictor is the path of a model, or an object with reset(links) and "
            f"step(state, csi), which {type(model).__name__} lacks"
        )
    return model


def _objects(schemes: Sequence[Scheme | None]) -> list[object]:
    """The forecasters that the user gave as objects."""
    forecasters = (scheme.forecaster for scheme in schemes if scheme)
    return [x for x in forecasters if not isinstance(x, Packed)]


def _stage(
    change: Change, as_asked: Callable[[Model], Scheme], processor: Processor | None
) -> Stage:
    parts: Sequence[Any] = change.split(":", 2) if isinstance(change, str) else change
    try:
        frame, relays = map(int, parts[:2])
    except (ValueError, TypeError):
        raise InputError(
            f"--change must be FRAME:RELAYS or FRAME:RELAYS:MODEL, as in 500:6, not {change!r}"
        ) from None
    if len(parts) == 2:
        return Stage(frame, relays)
    scheme = as_asked(parts[2])
    return Stage(frame, relays, processor.slowed(scheme) if processor else scheme)


def _refuse(options: dict[str, object], needed: str) -> None:
    for flag, is_given in options.items():
        if is_given:
            raise InputError(f"{flag} needs {needed}: leave it out")


def _name(model: Model) -> str:
    return str(model) if isinstance(model, str | PathLike) else type(model).__name__


def _describe(predictor: Model, loaded: Scheme) -> Result:
    name = _name(predictor)
    if not isinstance(runtime := loaded.forecaster, Runtime):
        return {"name": name}
    facts = {"runtime": runtime.engine, "number_format": runtime.card.number_format}
    return {"name": name, **facts, **runtime.card.spec.to_json()}
