"""How much of a recording the baselines can forecast, horizon by horizon."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from prs_edge.evaluation.baselines import SIMPLE, WORTHWHILE_DB, fit_baselines
from prs_edge.evaluation.observation import observe_recording
from prs_edge.families.spec import Spec
from prs_edge.runtime.baselines import Filter
from prs_edge.training.recorded import Recorded

_LEAST_SCORED_SAMPLES = 20
_CLEAR_DB = 6  # a gain that needs no second baseline to bear it out
_PREDICTORS = {"wiener": "a Wiener filter", "online": "a predictor that learns as it runs (online)"}


class Gains(NamedTuple):
    """At one horizon: each baseline's NMSE in dB on the test part, and each filter's length."""

    horizon: int
    nmse_db: dict[str, float]
    lengths: dict[str, int]

    @property
    def best_predictor(self) -> str:
        return min(sorted(self.nmse_db.keys() - set(SIMPLE)), key=self.nmse_db.__getitem__)

    @property
    def without_online(self) -> "Gains":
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


def baseline_gains(
    source: Recorded, features: str, horizon: int, others: Iterable[int]
) -> list[Gains]:
    """The baselines at each horizon, but for those that leave too little to score.

    `online` is built anew for each horizon, so it is left out at the `others`.
    """
    rows, test = [], source.split.test
    for ahead in sorted({horizon, *others}):
        seen = observe_recording(source, test, ahead)
        if min(len(seen.rows), test.stop - test.start - ahead) < _LEAST_SCORED_SAMPLES:
            continue
        fitted = fit_baselines(
            source, Spec(features=features, horizon=ahead), with_online=ahead == horizon
        )
        errors_db = {name: seen.nmse_db(f, features == "magnitude") for name, f in fitted.items()}
        lengths = {name: len(f.taps) for name, f in fitted.items() if isinstance(f, Filter)}
        rows.append(Gains(ahead, errors_db, lengths))
    return rows


def judge(gains: Sequence[Gains], horizon: int, is_magnitudes: bool) -> Judgement:
    """Is a predictor worth having? On pure noise, even a constant beats outdated CSI by 3 dB."""
    ahead = f"{horizon} sample{'s' * (horizon > 1)} ahead"
    row = next((row for row in gains if row.horizon == horizon), None)
    if row is None:
        return Judgement("too short", f"It is too short to judge a forecast {ahead}: record more.")
    looks_like_noise = all(each.without_online.over_constant_db < WORTHWHILE_DB for each in gains)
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
    if is_magnitudes and gains[0].over_simple_db >= WORTHWHILE_DB:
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
