"""The ways in which a model is used other than it was trained."""

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.families.spec import FILTERS
from prs_edge.models.card import Card
from prs_edge.recordings.recording import same_rate
from prs_edge.training.source import Source, trained_channel

_OF_PHASE = {
    "frequency_offset_hz": "frequency offsets",
    "phase_noise_deg": "phase noise",
    "phase_error_deg": "phase errors",
}
_IMPAIRMENTS = _OF_PHASE | {"lost_pilots": "lost pilots", "level_range_db": "levels"}


def mismatches(card: Card, source: Source, horizon: int) -> list[str]:
    """A sentence for each way in which a model is used other than it was trained."""
    notes, spec = [], card.spec
    if horizon != spec.horizon:
        notes.append(f"The model forecasts {spec.horizon} frames ahead, and is used at {horizon}.")
    if spec.kind == "online":
        return notes  # it was trained on nothing
    if not same_rate(source.sample_rate_hz, spec.sample_rate_hz):
        notes.append(
            f"The model was trained at {spec.sample_rate_hz:g} samples a second, and is used at "
            f"{source.sample_rate_hz:g}."
        )
    if not isinstance(source, Channel):
        if card.source.get("kind") == "simulated":
            notes.append("The model was trained on simulated fading of mean power 1.")
    elif card.source.get("kind") == "recording":
        notes.append("The model was trained on a recording. Give --csi FILE to score it on one.")
    elif (span := card.source.get("doppler_hz")) and not spans.covers(
        tuple(span), source.doppler_hz
    ):
        trained, used = spans.text(tuple(span)), spans.text(source.doppler_hz)
        notes.append(f"The model was trained at {trained} Hz, not {used} Hz.")
    if isinstance(source, Channel) and card.source.get("kind") == "simulated":
        notes += _unmet_impairments(card, source)
    return notes


def _unmet_impairments(card: Card, used: Channel) -> list[str]:
    trained, spec = trained_channel(card), card.spec
    harmless = set(_OF_PHASE) if spec.features == "magnitude" else set()
    if spec.kind in FILTERS:  # a forecast that is linear in its input takes any level that fits
        harmless.add("level_range_db")

    def most(channel: Channel, name: str) -> float:
        return max(map(abs, spans.ends(getattr(channel, name))))

    unmet = [
        words
        for name, words in _IMPAIRMENTS.items()
        if name not in harmless and most(used, name) > most(trained, name)
    ]
    note = f"This channel goes beyond what the model was trained for: {', '.join(unmet)}."
    return [note] if unmet else []
