"""A recording or a data set, as something to train on and to score on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.options.declare import pick
from prs_edge.options.reading import ReadingOptions
from prs_edge.recordings.dataset import open_dataset
from prs_edge.recordings.recording import ReadOptions
from prs_edge.recordings.seams import Seams, Windows, seams_within, usual_length
from prs_edge.recordings.split import Split, split_in_time
from prs_edge.recordings.statistics import has_coherent_phase, root_mean_square
from prs_edge.types import Array

_LEAST_SCORED_SAMPLES = 100  # in each part
_LONGEST_SETTLING = 64


@dataclass(frozen=True)
class Recorded:
    """Sequences end to end in `csi` (time, links). Later rows stand for the truth.

    `levels` (links,) is each link's RMS in the training part. Errors are divided by it, both in
    fitting and in scoring, so that a weak link counts as much as a strong one. `warnings` are
    doubts about how the files were read.
    """

    csi: Array
    name: str
    sample_rate_hz: float = 1000.0
    seams: Seams = ()
    warnings: tuple[str, ...] = ()
    levels: Array = field(init=False)

    def __post_init__(self) -> None:
        training = self.csi[: max(self.split.training.stop, 1)]
        object.__setattr__(self, "levels", root_mean_square(training).astype(np.float32))

    @property
    def split(self) -> Split:
        return split_in_time(len(self.csi), self.seams)

    @property
    def training(self) -> Array:
        return self.csi[self.split.training]

    @property
    def keeps_phase(self) -> bool:
        """Whether the phase of the training part holds from sample to sample."""
        return has_coherent_phase(self.training)

    def settling(self, horizon: int) -> int:
        """Samples at the start of a sequence from which no forecast is scored."""
        return min(
            _LONGEST_SETTLING, max(usual_length(len(self.csi), self.seams) - horizon, 0) // 2
        )

    def windows(self, part: slice, span: int) -> Windows:
        """The runs of `span` samples in a part that cross no seam."""
        return Windows(part.stop - part.start, seams_within(self.seams, part), span)

    def check(self, spec: Spec) -> None:
        """Refuse a predictor that cannot be fitted to this source."""
        if spec.kind in ("wiener", "bank"):
            raise InputError(
                f"{spec.kind} is designed from a --doppler, and takes no --csi: "
                "use --layers ar to fit a linear filter to a recording"
            )
        self.check_scoring(spec)

    def check_scoring(self, spec: Spec) -> None:
        """Refuse a predictor that cannot be scored on this source beside fitted baselines."""
        if spec.features == "complex" and not np.iscomplexobj(self.csi):
            raise InputError(f"{self.name} holds no phase: use --features magnitude")
        if self.csi.shape[1] < spec.links:
            raise InputError(
                f"{self.name} has {self.csi.shape[1]} links, too few for a centralized model of "
                f"{spec.links}: lower --relays, or use --mode distributed"
            )
        self._check_length(spec)
        self.check_links()

    def check_links(self) -> None:
        """Refuse a link that has no level to scale it by."""
        if not (heard := self.training.any(axis=0)).all():
            raise InputError(
                f"column {np.argmin(heard)} of {self.name} is zero throughout the training part: "
                "leave it out"
            )

    def describe(self) -> dict[str, Any]:
        samples, links = self.csi.shape
        sequences = {"sequences": len(self.seams) + 1} if self.seams else {}
        facts = {"kind": "recording", "name": self.name, "samples": samples, "links": links}
        return facts | sequences | ({"in_doubt": True} if self.warnings else {})

    def _check_length(self, spec: Spec) -> None:
        span = spec.taps + 1 + spec.horizon
        if not self.seams:
            if len(self.csi) < (needed := 5 * (span - 1 + _LEAST_SCORED_SAMPLES)):
                raise InputError(
                    f"{self.name} is too short: it has {len(self.csi):,} samples, and training, "
                    f"validation and test parts need {needed:,} with these --taps and --horizon"
                )
            return
        for name, part in self.split._asdict().items():
            if (found := len(self.windows(part, span))) < _LEAST_SCORED_SAMPLES:
                raise InputError(
                    f"{self.name} has too few sequences, or too short ones. With --taps "
                    f"{spec.taps} and --horizon {spec.horizon}, a forecast and its truth span "
                    f"{span} samples of one sequence. The {name} part has room for {found}, and "
                    f"needs {_LEAST_SCORED_SAMPLES}: lower --taps, or give more data"
                )


def read_recorded(options: Mapping[str, Any], usual_rate_hz: float, notes: list[str]) -> Recorded:
    """All that a command's `csi` names. It has `usual_rate_hz` if nothing gives its sample rate."""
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
        rate_hz = usual_rate_hz
        notes.append(f"We take the sample rate to be {rate_hz:g} Hz; --sample-rate sets another.")
    return Recorded(links.whole(), opened.name, float(rate_hz), links.seams, opened.warnings)
