"""What a predictor learns from: simulated fading, or the early part of a recording."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.models.card import Card
from prs_edge.progress import progress
from prs_edge.recordings.seams import Seams, seams_within
from prs_edge.training.recorded import Recorded
from prs_edge.types import Array

BANK_RANGES = {"doppler_hz", "pilot_snr_db"}  # the fields that a bank's filters tile
_RUN_SAMPLES = 4096  # of each simulated run, beyond the delay line and the horizon
_TRAINING_RUNS, _VALIDATION_RUNS = 50, 8  # of 8 links or more: 200,000 samples of 8 to train on


class Samples(NamedTuple):
    """What a predictor is given and what it should say, both (time, links), in its features.

    The truth is at the level of the estimates. `lost` marks the estimates that never arrived.
    A recording may have `seams` between its sequences. Where links differ in level, `levels` has
    the RMS of each.
    """

    estimates: Array
    truth: Array
    lost: Array | None = None
    seams: Seams = ()
    levels: Array | None = None


Source = Channel | Recorded


def check_source(source: Source, spec: Spec) -> None:
    """Refuse a predictor that cannot be fitted to this source."""
    if isinstance(source, Recorded):
        source.check(spec)
    elif spec.kind == "wiener" and source.ranges.keys() & BANK_RANGES:
        raise InputError("wiener is designed for one channel: for a range use --layers bank:64")
    elif spec.kind == "bank" and not source.ranges.keys() & BANK_RANGES:
        raise InputError("a bank is designed for a range: give one, as in --doppler 10:120")


def suited_to(source: Source, spec: Spec) -> Spec:
    """A network gets gain control for a range of levels, and marks for lost pilots."""
    if not spec.is_network:
        return replace(spec, gain_control=False, bridges_gaps=False)
    if isinstance(source, Recorded):
        return spec
    return replace(
        spec,
        gain_control=spec.gain_control or bool(source.level_range_db),
        bridges_gaps=spec.bridges_gaps or bool(source.lost_pilots),
    )


def training_data(source: Source, spec: Spec, rng: np.random.Generator) -> tuple[Samples, Samples]:
    """Training and validation data: parts of a recording, or fresh runs side by side."""
    if isinstance(source, Recorded):
        split = source.split
        return _part(source, spec, split.training), _part(source, spec, split.validation)
    shape = (_RUN_SAMPLES + spec.taps + spec.horizon, spec.links * math.ceil(8 / spec.links))
    training, validation = (
        simulated_runs(source, spec, rng, runs, shape)
        for runs in (_TRAINING_RUNS, _VALIDATION_RUNS)
    )
    return training, validation


def simulated_runs(
    channel: Channel, spec: Spec, rng: np.random.Generator, runs: int, shape: tuple[int, int]
) -> Samples:
    """Runs of `shape` (samples, links) side by side, each on one channel from the ranges."""
    numbers = progress(range(runs), "Drawing fading", runs) if channel.is_3gpp else range(runs)
    drawn = [channel.pick(rng).draw(rng, *shape) for _ in numbers]
    masks = [run.lost for run in drawn if run.lost is not None]
    return Samples(
        np.hstack([_in_features(spec, run.estimates) for run in drawn]),
        np.hstack([_in_features(spec, run.truth * run.level) for run in drawn]),
        np.hstack(masks) if masks else None,
        levels=np.hstack([run.level for run in drawn]) if channel.level_range_db else None,
    )


def trained_channel(card: Card) -> Channel:
    """The channel that a model was trained on, or the default if that was not simulated."""
    rate_hz = card.spec.sample_rate_hz
    if card.source.get("kind") != "simulated":
        return Channel(doppler_hz=rate_hz / 10, sample_rate_hz=rate_hz)
    return Channel.from_json(card.source, sample_rate_hz=rate_hz)


def nominal_channel(card: Card) -> Channel:
    """The channel on which to evaluate a model when the user names none."""
    return trained_channel(card).nominal


def _part(source: Recorded, spec: Spec, rows: slice) -> Samples:
    """Links that fill no whole group are left out."""
    links = source.csi.shape[1] // spec.links * spec.links
    csi = _in_features(spec, source.csi[rows, :links])
    return Samples(csi, csi, None, seams_within(source.seams, rows), source.levels[:links])


def _in_features(spec: Spec, csi: Array) -> Array:
    if spec.features == "complex":
        return np.asarray(csi, np.complex64)
    return np.asarray(np.abs(csi), np.float32)
