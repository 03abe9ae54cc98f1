"""The ways in which a model is used other than it was trained."""

import math

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.families.family import INPUT_HEADROOM
from prs_edge.families.front_end import MOST_SPAN_DB
from prs_edge.families.spec import Spec
from prs_edge.models.card import Card
from prs_edge.recordings.timing import same_rate
from prs_edge.sources.source import Source
from prs_edge.sources.words import words_for
from prs_edge.types import Array

_OF_PHASE = {
    "frequency_offset_hz": "frequency offsets",
    "phase_noise_deg": "phase noise",
    "phase_error_deg": "phase errors",
    "phase_jumps": "phase jumps",
}
_IMPAIRMENTS = _OF_PHASE | {
    "lost_pilots": "lost pilots",
    "loss_burst": "bursts of lost pilots",
    "loss_threshold_db": "pilots lost in fades",
    "interference": "interference",
    "interference_level_db": "the level of interference",
    "gain_jitter_db": "gain jitter",
    "rssi_step_db": "RSSI steps",
    "level_range_db": "levels",
}
# The others are worse the further they are from 0.
_WORSE_TOWARDS = {"loss_threshold_db": -1, "interference_level_db": 1}
_LIMIT_OVER_PEAK = INPUT_HEADROOM * math.sqrt(2)  # on average, as limits are powers of two
_LEVEL_MARGIN_DB = 1.0  # as the level of a recording is only an estimate


def mismatches(card: Card, source: Source, horizon: int) -> list[str]:
    """A sentence for each way in which a model is used other than it was trained, but its level."""
    notes, spec, used = [], card.spec, source.channel
    if horizon != spec.horizon:
        notes.append(f"The model forecasts {spec.horizon} frames ahead, and is used at {horizon}.")
    if spec.family.learns_on_device:
        return notes
    if not same_rate(used.sample_rate_hz, spec.sample_rate_hz):
        notes.append(
            f"The model was trained at {spec.sample_rate_hz:g} samples a second, and is used at "
            f"{used.sample_rate_hz:g}."
        )
    own = words_for(card.source)
    if own.is_known != words_for(source.describe()).is_known:  # only one of them is simulated
        notes.append(own.reminder)
    elif trained := card.trained_channel:
        if not spans.covers(trained.doppler_hz, used.doppler_hz):
            known, met = spans.text(trained.doppler_hz), spans.text(used.doppler_hz)
            notes.append(f"The model was trained at {known} Hz, not {met} Hz.")
        notes += _unmet_impairments(spec, trained, used)
    return notes


def level_warnings(card: Card, source: Source, amplitudes: Array | float = 1.0) -> list[str]:
    """Warnings if a source's links, times `amplitudes`, are not at the level of a model's."""
    levels_db, gain = 20 * np.log10(source.rms), float(np.exp(np.log(amplitudes).mean()))
    power = 10 ** (float(levels_db.mean()) / 10) * gain**2
    warnings = []
    if excess_db := level_excess_db(card, power, source.peak * gain):
        warnings.append(
            f"{level_words(excess_db)}, which can cost all of its gain. Multiply the samples by "
            f"{10 ** (-excess_db / 20):.2g}, or train a model at this level."
        )
    if (span_db := np.ptp(levels_db)) > MOST_SPAN_DB:
        warnings.append(
            f"The links' levels span {span_db:.0f} dB, so 16-bit samples leave the weakest few "
            "bits. Give each link a gain of its own before the predictor, or use a float export."
        )
    return warnings


def level_excess_db(card: Card, mean_power: float, peak: float) -> float:
    """How far an input is above the level that a model was made for, or 0 if the model takes it."""
    spec = card.spec
    range_db = spec.family.level_range_db(spec)
    if trained := card.trained_channel:
        low_db, high_db = trained.levels_db
        gain = card.source.get("gain", 1)  # by which a ready-made model was scaled since
        excess_db = 10 * math.log10(mean_power / gain**2) - (low_db + high_db) / 2
        range_db = max(range_db, (high_db - low_db) / 2)
    else:
        excess_db = 20 * math.log10(peak * _LIMIT_OVER_PEAK / spec.input_limit)
    return excess_db if abs(excess_db) > range_db + _LEVEL_MARGIN_DB else 0.0


def level_words(excess_db: float) -> str:
    """The opening of a warning on the level."""
    way = "stronger" if excess_db > 0 else "weaker"
    return f"The input is about {abs(excess_db):.0f} dB {way} than what the model was trained on"


def _unmet_impairments(spec: Spec, trained: Channel, used: Channel) -> list[str]:
    harmless = set() if spec.reads.has_phase else set(_OF_PHASE)
    if spec.family.is_linear:
        harmless.add("level_range_db")
    if not (used.interference and trained.interference):
        harmless.add("interference_level_db")

    def most(channel: Channel, name: str) -> float:
        sign = _WORSE_TOWARDS.get(name)
        return max(sign * x if sign else abs(x) for x in spans.ends(getattr(channel, name)))

    unmet = [
        words
        for name, words in _IMPAIRMENTS.items()
        if name not in harmless and most(used, name) > most(trained, name)
    ]
    note = f"This channel goes beyond what the model was trained for: {', '.join(unmet)}."
    return [note] if unmet else []
