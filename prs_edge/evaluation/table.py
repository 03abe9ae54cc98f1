"""The table of candidates by cases, from which every verdict is read.

A row holds all candidates on one case, on the same fading. Its engine is `compare` for simulated
fading, and `compare_recorded` for a recording.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from prs_edge.jobs import Pool
from prs_edge.models.model import Predictor
from prs_edge.progress import progress
from prs_edge.relay.monte_carlo.recorded import compare_recorded
from prs_edge.relay.monte_carlo.simulator import LEAST_FRAMES, compare
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Entrant
from prs_edge.results import Comparison
from prs_edge.sources.recorded import Recorded
from prs_edge.sources.source import Source

DEFAULT_FRAMES = 200_000
_VALIDATION_STREAM = 0x7A11D  # keeps validation's fading apart from the test's
_LONGEST_WARMUP = 2100  # of the usual predictors, which is `online`'s


@dataclass(frozen=True)
class Candidate:
    """A column. With a `predictor`, the forecaster is the export of it that would ship.

    Without one it is a yardstick, such as a constant. So is a predictor that `is_told` the true
    statistics of the channel, which a user does not know.
    """

    forecaster: Entrant
    predictor: Predictor | None = None
    is_told: bool = False


@dataclass(frozen=True)
class Case:
    """A row: a source, and the network that selects among its links.

    Attributes:
        kind: What was changed. `name` says by how much, and `options` are the flags that do it.
        share: Its part of a trial's frames.
        told: Yardsticks that are made for this case alone.
    """

    source: Source
    scenario: Scenario
    kind: str = "design"
    name: str = ""
    options: str = ""
    share: float = 1.0
    told: Mapping[str, Entrant] = field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    """How a table is filled. The last three fields are `compare`'s.

    Attributes:
        frames: How long to simulate. A recording gives all that it has.
        part: `test`, or `validation` for scores that make a choice.
        lead: Samples before the first frame. By default, a candidate's score on a case is the same
            in every table, whichever others stand beside it.
        alone: Leaves out perfect CSI, ORS and OSTC.
    """

    frames: int = DEFAULT_FRAMES
    seed: int = 0
    part: str = "test"
    lead: int | None = _LONGEST_WARMUP
    alone: bool = False
    method: str = "auto"
    pool: Pool | None = None
    store: Path | None = None


@dataclass(frozen=True)
class Row:
    """A case, and the cell of each candidate on it."""

    case: Case
    comparison: Comparison

    def db(self, name: str, metric: str = "") -> float | None:
        """A score, by default in the source's own metric. Without an `interval_db` it is rough."""
        cell = self.comparison["schemes"][name]
        if (metric or self.case.source.metric) == "nmse_db":
            return cell["nmse_db"]
        return cell.get("rough_snr_db", cell["required_snr_db"])

    def interval_db(self, name: str) -> list[float] | None:
        """The 95 % interval of `db`."""
        cell = self.comparison["schemes"][name]
        if self.case.source.metric == "nmse_db":
            return cell.get("nmse_interval_db")
        return cell["required_snr_interval_db"]


def default_frames(relays: int) -> int:
    """Fewer for many relays, so that the work stays the same."""
    return DEFAULT_FRAMES * Scenario.relays // max(relays, Scenario.relays)


def score_table(
    candidates: Mapping[str, Candidate], cases: Sequence[Case], trial: Trial, label: str = "Scoring"
) -> list[Row]:
    """A row for each case. `label` is what the progress bar says."""
    return [score_row(candidates, case, trial) for case in progress(cases, label, len(cases))]


def score_row(candidates: Mapping[str, Candidate], case: Case, trial: Trial) -> Row:
    """Every candidate on one case."""
    source, scenario, seed, lead = case.source, case.scenario, trial.seed, trial.lead
    entrants = {name: each.forecaster for name, each in candidates.items()} | dict(case.told)
    if isinstance(source, Recorded):
        found = compare_recorded(
            source, entrants, scenario, part=trial.part, seed=seed, lead=lead, alone=trial.alone
        )
    else:
        found = compare(
            source.channel,
            entrants,
            scenario,
            frames=max(round(trial.frames * case.share), LEAST_FRAMES),
            seed=seed if trial.part == "test" else seed ^ _VALIDATION_STREAM,
            method=trial.method,
            pool=trial.pool,
            store=trial.store,
            lead=lead,
            alone=trial.alone,
        )
    return Row(case, found)
