"""The training options of the command line, checked and turned into a plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families.architectures import build_graph
from prs_edge.families.spec import FILTERS, Spec, parse_layers
from prs_edge.models.model import Predictor
from prs_edge.options.channel import channel_fields, refuse_channel
from prs_edge.options.declare import given_flags, with_options
from prs_edge.options.reading import refuse_reading
from prs_edge.options.training import DEFAULT_HORIZON, DEFAULT_STEPS, PlanOptions, ShapeOptions
from prs_edge.predictor.online import DEFAULT_STAGES
from prs_edge.recordings.statistics import phase_coherence
from prs_edge.training.fine_tuning import at_level_of, fine_tuned_spec, load_start
from prs_edge.training.notes import radio_notes
from prs_edge.training.recorded import Recorded, read_recorded
from prs_edge.training.source import BANK_RANGES, Source, check_source, suited_to, trained_channel

_RANGE_LAYERS, _FILTER_TAPS = "bank:64", 63
_BANK_FIELDS = BANK_RANGES | {"sample_rate_hz", "rician_k", "level_range_db"}
_MOST_JITTER_DEG = 15.0  # beyond it, a network does better without the phase


@dataclass(frozen=True)
class Plan:
    """What to train, on what, and among how many relays to evaluate it.

    `notes` say what we chose. `start` is the model to fine-tune.
    """

    spec: Spec
    source: Source
    relays: int
    seed: int
    steps: int
    notes: list[str]
    start: Predictor | None = None

    @property
    def warnings(self) -> list[str]:
        """Doubts about how the recordings were read."""
        return list(self.source.warnings) if isinstance(self.source, Recorded) else []


@with_options
def make_plan(**options: Unpack[PlanOptions]) -> Plan:
    """Settle what the options leave open. Nothing here is slow."""
    notes: list[str] = []
    start = None if options["init"] is None else _start(Path(options["init"]), options)
    source, relays = data_source(options, start, notes), options["relays"]
    if start is None:
        spec = _spec(options, source, notes)
    else:
        spec = fine_tuned_spec(start, source, notes)
        start = at_level_of(start, source, notes)
        relays = spec.links if spec.links > 1 else relays
    check_source(source, spec)
    notes += radio_notes(source, spec) if isinstance(source, Channel) else []
    return Plan(spec, source, relays, options["seed"], options["steps"], notes, start)


def plan_around(predictor: Predictor, options: PlanOptions) -> Plan:
    """The plan to evaluate a finished predictor, by default on the channel that it was made for."""
    if options["init"] is not None or options["steps"] != DEFAULT_STEPS:
        given = "--steps" if options["init"] is None else "--init"
        raise InputError(
            f"--predictor trains nothing, so it takes no {given}. To train the model further, "
            "give it as --init alone"
        )
    _refuse_shape(predictor, options, "--predictor")
    notes: list[str] = []
    spec, source = predictor.spec, data_source(options, predictor, notes)
    if isinstance(source, Recorded):
        source.check_scoring(spec)
    relays = spec.links if spec.links > 1 else options["relays"]
    return Plan(spec, source, relays, options["seed"], 0, notes)


def _start(path: Path, options: PlanOptions) -> Predictor:
    start = load_start(path)
    _refuse_shape(start, options, "--init")
    return start


def _refuse_shape(start: Predictor, options: PlanOptions, whose: str) -> None:
    given = given_flags(ShapeOptions, options)
    if options["features"] not in (None, "auto", start.spec.features):
        given.append("--features")
    if options["horizon"] not in (DEFAULT_HORIZON, start.spec.horizon):
        given.append("--horizon")
    if given:
        raise InputError(f"{given[0]} is set by the {whose} model: leave one of the two out")


def data_source(options: Mapping[str, Any], start: Predictor | None, notes: list[str]) -> Source:
    """What the options leave open is as it was for the model that training starts from."""
    usual = trained_channel(start.model.card) if start else Channel()
    if options["csi"] is not None:
        refuse_channel(options)
        return read_recorded(options, usual.sample_rate_hz, notes)
    refuse_reading(options)
    usual = replace(usual, pilot_snr_db=math.inf) if options.get("preset") == "paper" else usual
    return replace(usual, **channel_fields(options))


def _spec(options: PlanOptions, source: Source, notes: list[str]) -> Spec:
    features, mode, layers = options["features"], options["mode"], options["layers"]
    if options["preset"] == "paper":
        features, mode = features or "magnitude", mode or "centralized"
        layers = layers or Spec().stack
    features, mode = features or "auto", mode or "distributed"
    if features == "auto":
        features, reason = _choose_features(source, layers)
        notes.append(reason)

    if layers is None:
        adapts = _suits_bank(source) and (features, mode) == ("complex", "distributed")
        layers = _RANGE_LAYERS if adapts else Spec().stack
    stack, taps = parse_layers(layers), options["taps"]
    if taps is None and stack[0].kind == "online":
        taps = DEFAULT_STAGES - 1
    elif taps is None:
        taps = _FILTER_TAPS if stack[0].kind in FILTERS else Spec().taps
        if isinstance(source, Recorded) and source.seams:
            taps = min(taps, source.settling(options["horizon"]))
    links = options["relays"] if mode == "centralized" else 1
    spec = Spec(stack, taps, features, links, options["horizon"], source.sample_rate_hz)
    spec = suited_to(source, spec)
    build_graph(spec)  # refuses too many weights
    return spec


def _suits_bank(source: Source) -> bool:
    """Whether this is a range of Doppler or noise, with nothing else that a bank cannot follow."""
    if isinstance(source, Recorded):
        return False
    return bool(source.ranges.keys() & BANK_RANGES) and source.differs_in() <= _BANK_FIELDS


def _choose_features(source: Source, layers: str | None) -> tuple[str, str]:
    if isinstance(source, Channel):
        if (jitter_deg := source.phase_jitter_deg) > _MOST_JITTER_DEG:
            jitter = f"the phase jitters by {jitter_deg:.0f}° RMS"
            if layers and parse_layers(layers)[0].kind in ("wiener", "bank", "online"):
                return "complex", f"Features: complex, though {jitter}."
            return "magnitude", f"Features: magnitudes, as {jitter}."
        return "complex", "Features: complex, as simulated fading keeps its phase."
    if source.csi.dtype.kind != "c":
        return "magnitude", "Features: magnitudes, as the recording holds no phase."
    coherence = f"from sample to sample (coherence {phase_coherence(source.training):.2f})"
    if source.keeps_phase:
        return "complex", f"Features: complex, as the phase holds {coherence}."
    return "magnitude", f"Features: magnitudes, as the phase jumps {coherence}."
