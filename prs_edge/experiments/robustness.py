"""DF outage under pilot noise, phase error and Rician fading, and with few relays.

Each predictor is trained on the channel that it meets. The paper gives no horizon for these
figures: we draw 3 ms, and judge its claims on noise and phase at both 2 and 3 ms.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product

from prs_edge.channel.fading import Channel
from prs_edge.evaluation.charts import chart, outage_panel
from prs_edge.experiments.claims import (
    Findings,
    Procedure,
    Results,
    at_least,
    at_most,
    claim,
    gap_db,
)
from prs_edge.experiments.evaluations import CLEAN, Effort, Evaluation
from prs_edge.experiments.performance import GAPS, LINES, SMALL_DB, curves
from prs_edge.experiments.predictors import PREDICTORS
from prs_edge.relay.network.scenario import Scenario
from prs_edge.types import Result

_TRAINED = ("ours", "paper")  # retraining the paper's network for each channel would take too long
_PILOTS_DB = (30.0, 25.0, 20.0)
_PHASES_DEG = (5.0, 10.0, 15.0, 20.0)
_RICIAN_K, _DOPPLERS_HZ = 3.0, (25.0, 50.0, 100.0)
_RELAYS = (1, 2, 6)


def _impaired(
    effort: Effort, predictors: tuple[str, ...], field: str, levels: tuple[float, ...]
) -> dict[Hashable, Evaluation]:
    """Every level at 3 ms, and the mildest and the worst at 2 ms too."""
    settings = [(level, 3) for level in levels] + [(levels[0], 2), (levels[-1], 2)]
    channels = {level: Channel.from_json(CLEAN.to_json() | {field: level}) for level in levels}
    return {
        (p, level, ms): effort.selection(p, channels[level], Scenario(horizon=ms))
        for p in predictors
        for level, ms in settings
    }


def _mild_and_worst(results: Results, levels: tuple[float, ...], words: str) -> list[Result]:
    stated = (
        (levels[0], "PRS behind perfect CSI", "negligible", at_most(SMALL_DB)),
        (levels[-1], "PRS ahead of ORS", "still ahead", at_least(SMALL_DB)),
    )
    claims = []
    for (level, gap, paper, accepted), p in product(stated, PREDICTORS):
        if (p, level, 3) in results:
            found = {f"at {ms} ms": gap_db(results[p, level, ms], *GAPS[gap]) for ms in (2, 3)}
            text = f"{gap} with {words.format(level)} (dB)"
            claims.append(claim(text, paper, accepted, found, p))
    return claims


def _by_level(results: Results, levels: tuple[float, ...], words: str) -> list[Result]:
    """A panel for each predictor, with a curve for each level."""
    mildest = results["ours", levels[0], 3]
    return [
        outage_panel(
            title,
            [("Perfect CSI", mildest, "perfect"), ("ORS", mildest, "ors")]
            + [(f"PRS, {words.format(level)}", results[p, level, 3], "prs") for level in levels],
        )
        for p, title in PREDICTORS.items()
        if (p, levels[0], 3) in results
    ]


def _noise(results: Results) -> Findings:
    words = "pilots at {:g} dB"
    figure = chart("noise", f"DF at 3 ms. {LINES}", *_by_level(results, _PILOTS_DB, words))
    return Findings(_mild_and_worst(results, _PILOTS_DB, words), [figure])


def _phase(results: Results) -> Findings:
    caption = (
        "DF at 3 ms, with each estimate turned by a fresh angle. Magnitudes do not show it, so the "
        "curves of the paper's network lie on one another."
    )
    figure = chart("phase", caption, *_by_level(results, _PHASES_DEG, "±{:g}°"))
    return Findings(_mild_and_worst(results, _PHASES_DEG, "a phase error of {:g}°"), [figure])


def _rician_evaluations(effort: Effort) -> dict[Hashable, Evaluation]:
    return {
        (p, hz): effort.selection(p, replace(CLEAN, doppler_hz=hz, rician_k=_RICIAN_K), Scenario())
        for p in _TRAINED
        for hz in _DOPPLERS_HZ
    }


def _rician(results: Results) -> Findings:
    claims = [
        claim(
            f"PRS ahead of ORS on Rician fading, of factor {_RICIAN_K:g} here (dB)",
            "grows with speed; no factor given",
            None,
            {f"at {hz:g} Hz": gap_db(results[p, hz], "ors", "prs") for hz in _DOPPLERS_HZ},
            p,
        )
        for p in _TRAINED
    ]
    panels = (outage_panel(f"{hz:g} Hz", curves(results, hz)) for hz in _DOPPLERS_HZ)
    caption = f"DF at 3 ms, on Rician fading of factor {_RICIAN_K:g}."
    return Findings(claims, [chart("rician", caption, *panels)])


def _relay_evaluations(effort: Effort) -> dict[Hashable, Evaluation]:
    return {
        (p, relays): effort.selection(p, CLEAN, Scenario(relays, direct="baseline"))
        for p in _TRAINED
        for relays in _RELAYS
    }


def _relays(results: Results) -> Findings:
    clear, lone = at_least(SMALL_DB), gap_db(results["ours", 1], "prs", "direct")
    claims = [claim("One relay behind direct transmission (dB)", "behind", clear, lone)]
    for relays, p in product(_RELAYS[1:], _TRAINED):
        text = f"PRS with {relays} relays ahead of direct transmission (dB)"
        claims.append(claim(text, "ahead", clear, gap_db(results[p, relays], "direct", "prs"), p))
    panels = (
        outage_panel(f"K = {k}", [*curves(results, k), ("Direct", results["ours", k], "direct")])
        for k in _RELAYS
    )
    caption = f"DF at 3 ms. Direct transmission has all the power and the whole frame. {LINES}"
    return Findings(claims, [chart("relays", caption, *panels)])


NOISE = Procedure(
    "Pilot noise", lambda effort: _impaired(effort, _TRAINED, "pilot_snr_db", _PILOTS_DB), _noise
)
PHASE = Procedure(
    "Phase error",
    lambda effort: _impaired(effort, tuple(PREDICTORS), "phase_error_deg", _PHASES_DEG),
    _phase,
)
RICIAN = Procedure("Rician fading", _rician_evaluations, _rician)
RELAYS = Procedure("Few relays against direct transmission", _relay_evaluations, _relays)
