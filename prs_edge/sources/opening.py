"""From a command's options to its source."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.options.channel import channel_fields, refuse_channel
from prs_edge.options.declare import pick
from prs_edge.options.reading import ReadingOptions, ReadOptions, refuse_reading
from prs_edge.recordings.dataset import open_dataset
from prs_edge.sources.recorded import Recorded, untouched
from prs_edge.sources.simulated import Simulated
from prs_edge.sources.source import Source


def open_source(options: Mapping[str, Any], usual: Channel, notes: list[str]) -> Source:
    """All that `csi` names, or else simulated fading. What the options leave open is `usual`."""
    if options["csi"] is None:
        refuse_reading(options)
        return Simulated(replace(usual, **channel_fields(options, usual.sample_rate_hz)))
    refuse_channel(options)
    if options.get("frames"):
        raise InputError("--frames needs simulated fading: leave it out")
    reading = ReadOptions(**pick(ReadingOptions, options))
    opened = open_dataset(options["csi"], options["sample_rate"], reading)
    links, rate_hz = opened.links, opened.sample_rate_hz
    if links.lost is not None:
        raise InputError(
            f"{opened.name} has missing samples, and --gaps coast leaves no truth there to train "
            "or score on. Use --gaps split or --gaps hold; coast is for `predict`"
        )
    notes += opened.notes
    if rate_hz is None:
        rate_hz = usual.sample_rate_hz
        notes.append(f"We take the sample rate to be {rate_hz:g} Hz; --sample-rate sets another.")
    channel = untouched(float(rate_hz))
    return Recorded(links.whole(), opened.name, channel, links.seams, opened.warnings)
