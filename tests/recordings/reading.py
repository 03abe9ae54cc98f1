"""Recordings read whole, which is how tests want them. Commands read them block by block."""

import numpy as np

from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.dataset import open_dataset
from prs_edge.recordings.recording import open_recording


class Loaded:
    """`csi` is (time, links). `sequences` is that, and `lost` its mask, cut at the seams."""

    def __init__(self, opened):
        links = opened.links
        self.csi, self.link_names, self.seams = links.whole(), links.names, links.seams
        self.sequences = np.split(self.csi, links.seams)
        self.lost = None if links.lost is None else np.split(links.lost, links.seams)
        self.sample_rate_hz = opened.sample_rate_hz
        self.notes, self.warnings = opened.notes, opened.warnings


def read_recording(source, sample_rate=None, **options):
    """A file or an array that holds one sequence."""
    loaded = Loaded(open_recording(source, sample_rate, ReadOptions(**options)))
    assert not loaded.seams
    return loaded


def read_dataset(sources, sample_rate=None, **options):
    return Loaded(open_dataset(sources, sample_rate, ReadOptions(**options)))
