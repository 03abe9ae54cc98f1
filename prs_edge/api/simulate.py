"""Relay selection with a predictor, beside perfect and outdated CSI."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack, cast

from prs_edge.channel.fading import Channel
from prs_edge.cost.devices import load_device
from prs_edge.errors import InputError
from prs_edge.evaluation.baselines import wiener_filter
from prs_edge.evaluation.mismatches import mismatches
from prs_edge.evaluation.recorded_selection import check_recording, compare_recorded
from prs_edge.exporters.loading import Packed, pack
from prs_edge.jobs import Pool, check_sendable
from prs_edge.options.channel import channel_fields, refuse_channel
from prs_edge.options.commands import SimulateOptions
from prs_edge.options.declare import each, with_options
from prs_edge.options.reading import refuse_reading
from prs_edge.options.values import as_tuple
from prs_edge.relay.monte_carlo.simulator import RARE_OUTAGE, compare
from prs_edge.relay.monte_carlo.timeline import Stage, check_stages, follow
from prs_edge.relay.network.device import Processor
from prs_edge.relay.network.protocol import Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Scheme
from prs_edge.report.folder import claim_folder, write_folder
from prs_edge.results import SimulateResult
from prs_edge.runtime import baselines
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.forecaster import Forecaster
from prs_edge.training.recorded import read_recorded
from prs_edge.training.source import Source, nominal_channel
from prs_edge.types import AnyPath, Result

Model = AnyPath | Forecaster
Change = str | tuple[int, int] | tuple[int, int, Model]
DEFAULT_FRAMES, RARE_FRAMES = 200_000, 1_000_000
_CHARTS = ("simulate", "shares", "changes")


@with_options
def simulate(
    predictor: Model | Sequence[Model] | None = None, **options: Unpack[SimulateOptions]
) -> SimulateResult:
    """Outage and capacity over SNR, and the SNR in dB that `outage` needs, for each scheme.

    `predictor` is a trained folder, an export, or an object with `reset` and `step`. Without one,
    a Wiener filter forecasts. A list of them meets the same fading, as the schemes `prs`, `prs2`
    and so on. `csi` is a path, folder, pattern or array (time, links), or a list of them. Without
    it, fading is simulated, by default as the first model was trained. Capacity is in bit/s/Hz.

    >>> found = prs_edge.simulate(channel=prs_edge.Channel(doppler_hz=50), frames=5000)
    >>> list(found["schemes"])
    ['perfect', 'ors', 'ostc', 'prs']
    """
    frames, method, seed, out = (
        options["frames"],
        options["method"],
        options["seed"],
        options["out"],
    )
    workers, cluster, change = options["workers"], options["cluster"], each(options["change"])
    models = _by_scheme(each(predictor))
    device, clock, share = options["device"], options["clock"], options["share"]
    sent = {key: _scheme(model, device is not None) for key, model in models.items()}
    loaded = {key: scheme.loaded() for key, scheme in sent.items()}
    runtimes = {k: s.forecaster for k, s in loaded.items() if isinstance(s.forecaster, Runtime)}
    own = loaded.get("prs", Scheme(None))
    usual = nominal_channel(runtimes["prs"].card) if "prs" in runtimes else Channel()
    source: Source
    notes: list[str] = []
    if options["csi"] is None:
        refuse_reading(options)
        source = replace(usual, **channel_fields(options))
    else:
        refuse_channel(options)
        source = read_recorded(options, usual.sample_rate_hz, notes)
    group = max((scheme.group for scheme in loaded.values()), default=1)
    scenario = _scenario(own, group, 1e6 / source.sample_rate_hz, options)
    if not isinstance(source, Channel):
        _refuse({"--frames": frames, "--change": change, "--cluster": cluster}, "simulated fading")
        _refuse({f"--method {method}": method not in ("auto", "count")}, "simulated fading")
        check_recording(source, scenario)
    schemes = sent | {"wiener" if sent else "prs": Scheme(wiener_filter(source, scenario.horizon))}

    processor, change_snr = None, options["change_snr"]
    if device is None:
        _refuse({"--clock": clock is not None, "--share": share is not None}, "a --device")
    else:
        processor = Processor(load_device(device), clock, 1.0 if share is None else share, scenario)
        slowed = {key: processor.slowed(schemes[key]) for key in ("prs", *sent)}
        schemes |= processor.sweep(schemes["prs"]) | slowed
    stages = [Stage(0, scenario.relays, schemes["prs"])]
    if change:
        stages += [_stage(entry, processor) for entry in change]
        check_stages(stages, scenario, change_snr)
    if out is not None:
        claim_folder(Path(out), "simulate", _CHARTS)

    if isinstance(source, Channel):
        if frames is None:
            frames = RARE_FRAMES if scenario.outage < RARE_OUTAGE else DEFAULT_FRAMES
        # A user's object may not pickle, and no hash would see a change in its code.
        objects = _objects([*sent.values(), *(stage.scheme for stage in stages)])
        if cluster or (workers or 1) > 1:
            check_sendable(objects)
        travels = not objects
        alone = not travels or frames <= DEFAULT_FRAMES
        running: dict[str, Any] = {
            "frames": frames,
            "seed": seed,
            "pool": Pool(1 if workers is None and alone else workers, cluster),
            "store": Path(out, "jobs") if out is not None and travels else None,
        }
        result = compare(source, schemes, scenario, method=method, **running)
        if change:
            at_one_snr = replace(scenario, snr_db=(change_snr,))
            result["changes"] = follow(source, stages, at_one_snr, **running)
    else:
        result = compare_recorded(source, schemes, scenario, seed=seed)
    if processor:
        result["device"] = processor.report(own, result["schemes"])
    described = {key: _describe(model, loaded[key]) for key, model in models.items()}
    for key, runtime in runtimes.items():
        whose = f"{described[key]['name']}: " * (len(models) > 1)
        notes += [whose + note for note in mismatches(runtime.card, source, scenario.horizon)]
    result |= {"predictor": described.get("prs"), "predictors": described, "notes": notes}
    result["warnings"] = list(getattr(source, "warnings", ()))
    result["page"] = None if out is None else str(Path(out, "simulate.html"))
    if out is not None:
        from prs_edge.report.simulate import charts, view

        write_folder(
            Path(out), "simulate", "Relay selection", view(result), charts(result), _CHARTS
        )
    return cast(SimulateResult, result)


def _scenario(own: Scheme, group: int, frame_us: float, options: SimulateOptions) -> Scenario:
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
        horizon=options["horizon"] or int(getattr(own.forecaster, "horizon", Scenario.horizon)),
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


def _scheme(model: Model, on_device: bool) -> Scheme:
    """A device runs a trained folder quantized, so that accuracy and cost are of one program."""
    if isinstance(model, str | PathLike):
        return Scheme(pack(model, quantized=on_device))
    if not all(callable(getattr(model, name, None)) for name in ("reset", "step")):
        raise InputError(
            "a predictor is the path of a model, or an object with reset(links) and "
            f"step(state, csi), which {type(model).__name__} lacks"
        )
    return Scheme(model)


def _objects(schemes: Sequence[Scheme | None]) -> list[object]:
    """The forecasters that the user gave as objects."""
    forecasters = (scheme.forecaster for scheme in schemes if scheme)
    return [x for x in forecasters if not isinstance(x, Packed | baselines.Filter)]


def _stage(change: Change, processor: Processor | None) -> Stage:
    parts: Sequence[Any] = change.split(":", 2) if isinstance(change, str) else change
    try:
        frame, relays = map(int, parts[:2])
    except (ValueError, TypeError):
        raise InputError(
            f"--change must be FRAME:RELAYS or FRAME:RELAYS:MODEL, as in 500:6, not {change!r}"
        ) from None
    if len(parts) == 2:
        return Stage(frame, relays)
    scheme = _scheme(parts[2], processor is not None)
    return Stage(frame, relays, processor.slowed(scheme) if processor else scheme)


def _refuse(options: dict[str, object], needed: str) -> None:
    for flag, is_given in options.items():
        if is_given:
            raise InputError(f"{flag} needs {needed}: leave it out")


def _describe(predictor: Model, loaded: Scheme) -> Result:
    name = str(predictor) if isinstance(predictor, str | PathLike) else type(predictor).__name__
    if not isinstance(runtime := loaded.forecaster, Runtime):
        return {"name": name}
    facts = {"runtime": runtime.engine, "number_format": runtime.card.number_format}
    return {"name": name, **facts, **runtime.card.spec.to_json()}
