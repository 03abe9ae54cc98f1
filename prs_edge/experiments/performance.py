"""Outage and capacity of 8 relays on the paper's channel. AF takes its min bound, as it does."""

from collections.abc import Callable, Hashable

from prs_edge.evaluation.charts import Entry, capacity_panel, chart, outage_panel
from prs_edge.experiments.claims import (
    Findings,
    Measured,
    Procedure,
    Results,
    at_least,
    at_most,
    at_snr,
    claim,
    gap_db,
    near,
)
from prs_edge.experiments.evaluations import CLEAN, Effort, Evaluation
from prs_edge.experiments.predictors import PREDICTORS
from prs_edge.relay.network.scenario import Scenario
from prs_edge.types import Result

SMALL_DB = 1.0  # what we allow for "about", "negligible" and "nearly optimal"
LINES = "Markers are simulated; solid lines are theory, for our predictor at its measured ρ."
GAPS = {  # the scheme that needs more SNR, and the one that needs less
    "PRS behind perfect CSI": ("prs", "perfect"),
    "PRS ahead of ORS": ("ors", "prs"),
    "PRS ahead of OSTC": ("ostc", "prs"),
}
_BASELINES = {"perfect": "Perfect CSI", "ors": "ORS", "ostc": "OSTC"}
_ROUNDING = 0.1  # of a capacity that the paper gives to two figures


def scenario(relaying: str, horizon: int) -> Scenario:
    return Scenario(8, relaying, horizon, af_snr="min" if relaying == "af" else "exact")


def curves(results: Results, *setting: Hashable) -> list[Entry]:
    """The baselines and every predictor of the results whose keys are (predictor, *setting)."""
    ours = results["ours", *setting]
    return [
        (label, ours, name) for name, label in _BASELINES.items() if name in ours["schemes"]
    ] + [
        (label, results[predictor, *setting], "prs")
        for predictor, label in PREDICTORS.items()
        if (predictor, *setting) in results
    ]


def _evaluations(*settings: tuple[str, int]) -> Callable[[Effort], dict[Hashable, Evaluation]]:
    return lambda effort: {
        (predictor, *setting): effort.selection(predictor, CLEAN, scenario(*setting))
        for predictor in PREDICTORS
        for setting in settings
    }


def _gap_claims(
    results: Results, relaying: str, ms: int, gap: str, paper: str, accepted: tuple[float, float]
) -> list[Result]:
    """What the paper says of one of GAPS, held against each predictor."""
    text = f"{relaying.upper()}: {gap} at {ms} ms (dB)"
    return [
        claim(text, paper, accepted, gap_db(results[p, relaying, ms], *GAPS[gap]), p)
        for p in PREDICTORS
    ]


def _df(results: Results) -> Findings:
    ostc = {f"at {ms} ms": gap_db(results["ours", "df", ms], "ostc", "perfect") for ms in (2, 3)}
    claims = [
        claim("DF: OSTC behind perfect CSI (dB)", "over 7", at_least(7), ostc),
        *_gap_claims(results, "df", 2, "PRS behind perfect CSI", "nearly 0", at_most(SMALL_DB)),
        *_gap_claims(results, "df", 3, "PRS ahead of OSTC", "about 8", near(8, SMALL_DB)),
    ]
    panels = (outage_panel(f"DF, {ms} ms", curves(results, "df", ms)) for ms in (2, 3))
    return Findings(claims, [chart("df", LINES, *panels)])


def _af(results: Results) -> Findings:
    loss = gap_db(results["ours", "af", 1], "ors", "perfect")
    claims = [
        claim("AF: ORS behind perfect CSI at 1 ms (dB)", "about 12", near(12, SMALL_DB), loss),
        *_gap_claims(results, "af", 1, "PRS behind perfect CSI", "0", at_most(SMALL_DB)),
        *_gap_claims(results, "af", 2, "PRS ahead of ORS", "about 15", near(15, SMALL_DB)),
        *_gap_claims(results, "af", 3, "PRS ahead of ORS", "about 15", near(15, SMALL_DB)),
    ]
    panels = (outage_panel(f"AF, {ms} ms", curves(results, "af", ms)) for ms in (1, 2, 3))
    return Findings(claims, [chart("af", f"{LINES} Each hop is correlated by itself.", *panels)])


def _capacity(results: Results) -> Findings:
    def capacity(relaying: str, scheme: str, predictor: str = "ours") -> Measured:
        return at_snr(results[predictor, relaying, 3], scheme, "capacity", 20)

    def stated(text: str, value: float, measured: Measured, predictor: str | None = None) -> Result:
        text = f"{text} at 20 dB and 3 ms (bit/s/Hz)"
        return claim(text, f"{value:g}", near(value, _ROUNDING), measured, predictor)

    claims = [
        stated("DF capacity of ORS", 2.6, capacity("df", "ors")),
        stated("DF capacity of OSTC", 2.75, capacity("df", "ostc")),
        *(stated("DF capacity of PRS", 3.5, capacity("df", "prs", p), p) for p in PREDICTORS),
        stated("AF capacity that ORS loses", 1, capacity("af", "perfect") - capacity("af", "ors")),
        *(stated("AF capacity of PRS", 3, capacity("af", "prs", p), p) for p in PREDICTORS),
    ]
    panels = (
        capacity_panel(f"{way.upper()}, 3 ms", curves(results, way, 3)) for way in ("df", "af")
    )
    return Findings(claims, [chart("capacity", LINES, *panels)])


DF = Procedure("DF outage", _evaluations(("df", 2), ("df", 3)), _df)
AF = Procedure("AF outage", _evaluations(("af", 1), ("af", 2), ("af", 3)), _af)
CAPACITY = Procedure("Capacity", _evaluations(("df", 3), ("af", 3)), _capacity)
