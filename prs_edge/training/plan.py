"""The training options of the command line, checked and turned into a plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families.architectures import build_graph
from prs_edge.families.bank import suits_bank
from prs_edge.families.spec import PAPER_SPEC, Spec, family_of, parse_layers
from prs_edge.models.model import Predictor
from prs_edge.options.channel import ChannelOptions
from prs_edge.options.declare import given_flags, with_options
from prs_edge.options.training import DEFAULT_HORIZON, DEFAULT_STEPS, PlanOptions, ShapeOptions
from prs_edge.predictor.features import FEATURES
from prs_edge.sources.any_radio import AnyRadio
from prs_edge.sources.opening import open_source
from prs_edge.sources.source import Source
from prs_edge.training.fine_tuning import at_level_of, fine_tuned_spec, load_start

_RANGE_LAYERS = "bank:64"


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


@with_options
def make_plan(**options: Unpack[PlanOptions]) -> Plan:
    """Settle what the options leave open. Nothing here is slow."""
    notes: list[str] = []
    start = None if options["init"] is None else load_start(Path(options["init"]))
    if start:
        _refuse_shape(start, options, "--init")
    source, relays = data_source(options, start, notes), options["relays"]
    if start is None:
        spec = _spec(options, source, notes)
        named = set(given_flags(ChannelOptions, options)) - {"--sample-rate"}
        if spec.family.reads_findings and options["csi"] is None and not named:
            source = AnyRadio(source.channel)
            notes.append("No channel was named, so it is trained on radios drawn at random.")
    else:
        spec = fine_tuned_spec(start, source, notes)
        start = at_level_of(start, source, notes)
        relays = spec.links if spec.links > 1 else relays
    source.check(spec)
    notes += spec.family.notes(spec, source.channel)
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
    source.check(spec)
    relays = spec.links if spec.links > 1 else options["relays"]
    return Plan(spec, source, relays, options["seed"], 0, notes)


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
    usual = start.model.card.usual_channel if start else Channel()
    usual = replace(usual, pilot_snr_db=math.inf) if options.get("preset") == "paper" else usual
    return open_source(options, usual, notes)


def _spec(options: PlanOptions, source: Source, notes: list[str]) -> Spec:
    features, mode, stack = options["features"], options["mode"], options["layers"]
    if options["preset"] == "paper":
        features, mode = features or PAPER_SPEC.features, mode or PAPER_SPEC.mode
        stack = stack or PAPER_SPEC.stack
    if features is None or features == "auto":
        prefers_phase = stack is not None and family_of(parse_layers(stack)).prefers_phase
        features, reason = source.choose_features(prefers_phase)
        notes.append(reason)
    links = options["relays"] if mode == "centralized" else 1
    if stack is None:
        adapts = suits_bank(source.channel) and FEATURES[features].has_phase and links == 1
        stack = _RANGE_LAYERS if adapts else Spec().stack
    layers, taps, horizon = parse_layers(stack), options["taps"], options["horizon"]
    family = family_of(layers)
    if taps is None:
        taps = family.default_taps
        if source.seams and family.fills_window:
            taps = min(taps, source.settling(horizon))
    spec = Spec(layers, taps, features, links, horizon, source.channel.sample_rate_hz)
    spec = family.suited(spec, source)
    build_graph(spec)  # refuses too many weights
    return spec
