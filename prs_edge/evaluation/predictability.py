"""How much of a recording the baselines can forecast, horizon by horizon."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from prs_edge.evaluation.baselines import SIMPLE, WORTHWHILE_DB, fit_baselines
from prs_edge.evaluation.table import Case, Trial, score_row
from prs_edge.families.spec import Spec
from prs_edge.relay.monte_carlo.recorded import LEAST_TEST_SAMPLES
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import as_scheme
from prs_edge.sources.recorded import Recorded

_CLEAR_DB = 6  # a gain that needs no second baseline to bear it out
_FILTERS = ("average", "wiener")
_PREDICTORS = {"wiener": "a Wiener filter", "online": "a predictor that learns as it runs (online)"}


class Errors(NamedTuple):
    """At one horizon: each baseline's NMSE in dB on the test part, and each filter's length."""

    horizon: int
    nmse_db: dict[str, float]
    lengths: dict[str, int]

    @property
    def best_predictor(self) -> str:
        return min(sorted(self.nmse_db.keys() - set(SIMPLE)), key=self.nmse_db.__getitem__)

    @property
    def without_online(self) -> "Errors":
        return self._replace(nmse_db={k: db for k, db in self.nmse_db.items() if k != "online"})

    @property
    def over_constant_db(self) -> float:
        others = (db for name, db in self.nmse_db.items() if name != "constant")
        return self.nmse_db["constant"] - min(others)

    @property
    def over_simple_db(self) -> float:
        return min(self.nmse_db[name] for name in SIMPLE) - self.nmse_db[self.best_predictor]


class Judgement(NamedTuple):
    """A verdict, the sentence that gives its grounds, and the two gains in dB that it rests on."""

    verdict: str
    summary: str
    gain_over_constant_db: float | None = None
    gain_over_simple_db: float | None = None


def baseline_errors(
    source: Recorded, features: str, horizon: int, others: Iterable[int]
) -> list[Errors]:
    """The baselines at each horizon, but for those that leave too little to score.

    `online` is built anew for each horizon, so it is left out at the `others`.
    """
    found, test = [], source.split.test
    for ahead in sorted({horizon, *others}):
        scored = min(len(source.scored_rows("test", ahead)), test.stop - test.start - ahead)
        if scored < LEAST_TEST_SAMPLES:
            continue
        spec = Spec(features=features, horizon=ahead)
        baselines = fit_baselines(source, spec, with_online=ahead == horizon)
        case = Case(source, Scenario(1, horizon=ahead, snr_db=(0,)))
        cells = score_row(baselines, case, Trial()).comparison["schemes"]
        errors_db = {name: cells[name]["nmse_db"] for name in ("ors", *baselines)}
        lengths = {name: as_scheme(baselines[name].forecaster).warmup + 1 for name in _FILTERS}
        found.append(Errors(ahead, errors_db, lengths))
    return found


def judge(errors: Sequence[Errors], horizon: int, is_magnitudes: bool) -> Judgement:
    """Is a predictor worth having? On pure noise, even a constant beats outdated CSI by 3 dB."""
    ahead = f"{horizon} sample{'s' * (horizon > 1)} ahead"
    row = next((row for row in errors if row.horizon == horizon), None)
    if row is None:
        return Judgement("too short", f"It is too short to judge a forecast {ahead}: record more.")
    looks_like_noise = all(each.without_online.over_constant_db < WORTHWHILE_DB for each in errors)
    if is_magnitudes and looks_like_noise and WORTHWHILE_DB <= row.over_simple_db < _CLEAR_DB:
        # Such magnitudes are sampled more slowly than they fade.
        fitted = row.without_online
        summary = (
            "There is nothing to predict as fading: no fitted baseline gains 1 dB over a constant, "
            f"even on the next sample. But {ahead}, online gains {row.over_simple_db:.1f} dB, "
            "which points to a few steady tones in each link. Check that on a longer or faster "
            "recording before you rely on it."
        )
        return Judgement(
            "nothing to predict", summary, fitted.over_constant_db, fitted.over_simple_db
        )
    best = f"{ahead}, the best baseline gains {row.over_constant_db:z.1f} dB over a constant"
    gains_db = (row.over_constant_db, row.over_simple_db)
    if row.over_simple_db >= WORTHWHILE_DB:
        summary = (
            f"It can be predicted: {ahead}, {_PREDICTORS[row.best_predictor]} gains "
            f"{row.over_simple_db:.1f} dB over the best of a constant, outdated CSI and a "
            "moving average."
        )
        if (lead_db := row.nmse_db["wiener"] - row.nmse_db[row.best_predictor]) >= WORTHWHILE_DB:
            summary += (
                f" One fixed Wiener filter is {lead_db:.1f} dB behind it, as happens when links "
                "differ or change: use --layers online."
            )
        return Judgement("predictable", summary, *gains_db)
    if is_magnitudes and errors[0].over_simple_db >= WORTHWHILE_DB:
        summary = (
            f"A linear filter adds little: {best}, and a simple one comes within 1 dB of it. "
            "The magnitudes are smooth from sample to sample, so a network may do better."
        )
        return Judgement("not by a linear filter", summary, *gains_db)
    if row.over_constant_db >= WORTHWHILE_DB:
        summary = (
            f"There is little to predict: {best}, but outdated CSI or a moving average comes "
            "within 1 dB of it, so a predictor has next to nothing to add."
        )
        return Judgement("little to predict", summary, *gains_db)
    summary = f"There is nothing to predict: {best}. A gain over outdated CSI would prove nothing."
    return Judgement("nothing to predict", summary, *gains_db)
