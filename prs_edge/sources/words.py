"""Reading what a model or a result says of its source, and saying it in words."""

from prs_edge.channel.fading import Channel
from prs_edge.channel.words import in_words
from prs_edge.types import Result

_METHODS = {
    "count": "counted frame by frame",
    "pool": "averaged over all sets of K links",
    "plant": "found by importance sampling of deep fades",
}


class Words:
    """The words for simulated fading. `record` is what a model or a result says of it."""

    is_known = True  # so that a filter can be told the channel
    scored, design, filter_is = "simulated", "As designed", "told the Doppler and the noise"
    more_data, repeated_options = "more --frames", ""
    reminder = "The model was trained on simulated fading of mean power 1."

    def __init__(self, record: Result) -> None:
        self.record = record

    def trained_on(self, sample_rate_hz: float) -> str:
        if "radios" in self.record:
            return "simulated radios, each with fading and faults drawn at random"
        channel = Channel.from_json(self.record, sample_rate_hz=sample_rate_hz)
        return f"simulated {in_words(channel)}"

    def method(self, comparison: Result) -> str:
        """What a comparison was scored on, and where its intervals come from."""
        return (
            f"{comparison['frames']:,} frames of fresh "
            f"{in_words(Channel.from_json(self.record), with_rate=True)}. Outage is "
            f"{_METHODS[comparison['method']]}; intervals come from {comparison['replicates']} "
            "independent replicates."
        )


class RecordingWords(Words):
    """The words that take their place for a recording."""

    is_known = False
    scored, design, filter_is = (
        "measured on the recording",
        "As recorded",
        "fitted to the training part",
    )
    more_data, repeated_options = "a longer recording", ", add your --csi to"
    reminder = "The model was trained on a recording. Give --csi FILE to score it on one."

    def trained_on(self, sample_rate_hz: float) -> str:
        part = "60 % of the sequences in" if "sequences" in self.record else "60 % of"
        return f"the first {part} {self.record['name']}, and validated on the next 20 %"

    def method(self, comparison: Result) -> str:
        source, blocks = self.record, comparison["replicates"]

        def listed(columns: list[list[int]]) -> str:
            first = columns[0]
            return ", ".join(map(str, first if len(first) < 5 else [*first[:2], "…", first[-1]]))

        first, networks = source["first_hop_columns"], source["networks"]
        first_hops = (
            f"first hops are columns {listed(first)}"
            if first
            else "first hops are drawn as Rayleigh fading, for want of columns,"
        )
        floor = source["outage_floor"]
        limit = "the test part holds too few independent fades to resolve any level of outage"
        if floor:
            limit = (
                f"intervals come from {blocks} blocks of time, and we claim no outage under "
                f"{level(floor)}"
            )
        scored = f"the last {source['test_samples']:,} of {source['samples']:,} samples of"
        if source["sequences"] > 1:
            scored = (
                f"{source['test_samples']:,} samples from the last fifth of the "
                f"{source['sequences']:,} sequences in"
            )
        return (
            f"Scored on {scored} {source['name']}, which stand for the truth, noise and all. Its "
            f"{source['columns']} columns make {networks} network{'s' * (networks > 1)}: in the "
            f"first, {first_hops} and second hops are columns "
            f"{listed(source['second_hop_columns'])}. Each column is scaled to mean power 1 by "
            f"its training part. Columns may fade together, so {limit}."
        )


def words_for(record: Result) -> Words:
    """The words for the `source` of a result, or for what a model was `trained_on`."""
    return (RecordingWords if record.get("kind") == "recording" else Words)(record)


def channel_in(record: Result, **more: float) -> Channel | None:
    """The channel that a record describes, with `more` fields, if it is of simulated fading."""
    return Channel.from_json(record, **more) if record.get("kind") == "simulated" else None


def level(outage: float) -> str:
    """An outage level as people write it: 1e-3."""
    mantissa, exponent = f"{outage:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"
