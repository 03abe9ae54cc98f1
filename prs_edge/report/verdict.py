"""What a predictor gains, said plainly, and said too when a simpler one does as well."""

from dataclasses import replace

from prs_edge.evaluation.baselines import DRAW_DB, WORTHWHILE_DB
from prs_edge.predictor.features import FEATURES
from prs_edge.recordings.evidence import IN_DOUBT
from prs_edge.report.blocks import Text
from prs_edge.runtime.baselines import WIENER_LENGTH
from prs_edge.sources.words import level, words_for
from prs_edge.types import Result

_PREDICTABLE_SHARE = 0.5  # of the variation
_RIVALS = {
    "ors": "outdated CSI",
    "constant": "a constant",
    "average": "a moving average",
    "wiener": "a Wiener filter",
    "online": "online",
    "robust": "robust",
}


def baseline_labels(comparison: Result) -> dict[str, str]:
    """The baselines of a comparison, in the order to show them."""
    is_told = words_for(comparison["source"]).is_known
    labels = {
        "perfect": "Perfect CSI",
        "start": "Before fine-tuning",
        "online": "Online, untrained",
        "robust": "Robust, ready-made",
        "wiener": "Wiener, told the channel" if is_told else "Wiener, fitted",
        "average": "Moving average",
        "constant": "Constant",
        "ors": "ORS, outdated CSI",
        "ostc": "OSTC, outdated CSI",
    }
    return {name: label for name, label in labels.items() if name in comparison["schemes"]}


def gain_verdicts(result: Result, name: str) -> list[Text]:
    """On scheme `name` of result["df"]: its gain in selection, then how the baselines compare."""
    comparison = result["df"]
    gains = [_selection(comparison, name)]
    if words_for(comparison["source"]).is_known:
        gains += _against_baselines(result, name)
    else:
        gains.insert(0, doubted(_accuracy(comparison, name), comparison["source"]))
    if "start" in comparison["schemes"]:
        gains.insert(1, _against_start(comparison, name))
    return gains


def doubted(verdict: Text, source: Result) -> Text:
    """`verdict`, which says so itself if `source` is a recording that may have been misread."""
    if not source.get("in_doubt"):
        return verdict
    tone = "bad" if verdict.tone == "bad" else "warn"
    return replace(verdict, text=f"{verdict.text} {IN_DOUBT}", tone=tone)


def against_ostc(comparison: Result, name: str) -> str:
    """A sentence on how the scheme that needs no predictor stands against scheme `name`."""
    ours, ostc = (comparison["schemes"].get(x, {}).get("required_snr_db") for x in (name, "ostc"))
    if ours is None or ostc is None:
        return ""
    standing = "does better: it needs" if ostc < ours else "needs"
    return f" OSTC, which uses no predictor, {standing} {ostc:.1f} dB."


def _needs(comparison: Result, name: str) -> float | None:
    needed_db: float | None = comparison["schemes"][name]["required_snr_db"]
    return needed_db


def _selection(comparison: Result, name: str) -> Text:
    ours, outdated, perfect = (_needs(comparison, key) for key in (name, "ors", "perfect"))
    scenario = comparison["scenario"]
    relays = f"{scenario['relays']} DF relay{'s' * (scenario['relays'] > 1)}"
    goal = f"outage {level(scenario['outage'])} with {relays}"
    if ours is None:
        reason = comparison["schemes"][name]["reason"]
        return Text(f"No gain in relay selection can be stated: for {goal}, {reason}.", "warn")
    if outdated is None or perfect is None:
        return Text(f"Needs {ours:.1f} dB for {goal}. The gain cannot be resolved.", "warn")
    gain, where = outdated - ours, words_for(comparison["source"]).scored
    return Text(
        f"{'Gains' if gain >= 0 else 'Loses'} {abs(gain):.1f} dB in relay selection: {goal} needs "
        f"{ours:.1f} dB with it, {outdated:.1f} dB with outdated CSI and {perfect:.1f} dB with "
        f"perfect CSI ({where}).{against_ostc(comparison, name)}",
        "good" if gain >= WORTHWHILE_DB else "warn" if gain >= 0 else "bad",
    )


def _against_baselines(result: Result, name: str) -> list[Text]:
    schemes, predictor, texts = result["df"]["schemes"], result["predictor"], []
    ours, online, wiener = (
        schemes.get(x, {}).get("required_snr_db") for x in (name, "online", "wiener")
    )
    if ours is None:
        return []
    if online is not None and online <= ours - DRAW_DB:
        texts.append(f"--layers online does better ({online:.1f} dB), and needs no training.")
    macs, wiener_macs = predictor["macs"] // predictor["links"], 2 * WIENER_LENGTH
    if wiener is not None and wiener <= ours + DRAW_DB and macs > 2 * wiener_macs:
        outcome = "does as well" if wiener > ours - DRAW_DB else "does better"
        caveat = "" if FEATURES[predictor["features"]].has_phase else "has the phase and "
        texts.append(
            f"A Wiener filter that {caveat}is told the Doppler and the noise {outcome} "
            f"({wiener:.1f} dB), with {wiener_macs} MAC per link where this takes {macs:,}. "
            "But it suits only a channel that you know exactly."
        )
    return [Text(text, "warn") for text in texts]


def _against_start(comparison: Result, name: str) -> Text:
    """In the SNR that outage needs if that is resolved for both, or else in NMSE."""
    schemes = [comparison["schemes"][key] for key in ("start", name)]
    is_resolved = all(scheme["required_snr_db"] is not None for scheme in schemes)
    key, what = ("required_snr_db", "SNR needed") if is_resolved else ("nmse_db", "NMSE")
    before, after = (scheme[key] for scheme in schemes)
    outcome, tone = "changed little", "warn"
    if abs(before - after) >= DRAW_DB:
        verb, tone = ("gained", "good") if after < before else ("lost", "bad")
        outcome = f"{verb} {abs(before - after):.1f} dB"
    return Text(
        f"Fine-tuning {outcome}: the {what} went from {before:.1f} to {after:.1f} dB.", tone
    )


def _accuracy(comparison: Result, name: str) -> Text:
    error_db = {key: scheme["nmse_db"] for key, scheme in comparison["schemes"].items()}
    rivals = {key: words for key, words in _RIVALS.items() if key in error_db}
    ours, rival = error_db[name], min(rivals, key=lambda key: error_db[key])
    lead = error_db[rival] - ours
    standing = (
        f"is no better than {rivals[rival]}"
        if abs(lead) < DRAW_DB
        else f"{'beats' if lead > 0 else 'loses to'} {rivals[rival]} by {abs(lead):.1f} dB"
    )
    figures = ", ".join(f"{error_db[key]:z.1f} for {words}" for key, words in rivals.items())
    # By correlation, as NMSE would take a slow drift in level for something well forecast.
    missed = {key: 1 - comparison["schemes"][key]["correlation"] ** 2 for key in (name, *rivals)}
    explained = 1 - min(missed.values()) / missed["constant"] if missed["constant"] > 0 else 0.0
    is_predictable = explained >= _PREDICTABLE_SHARE
    opening = (
        "This recording can be predicted" if is_predictable else "Little here can be predicted"
    )
    tone = "good" if lead >= DRAW_DB else "warn" if lead > -DRAW_DB else "bad"
    return Text(
        f"{opening}: the best forecast follows {100 * explained:.0f} % of the variation in the "
        f"test part. The predictor {standing}. Its NMSE is {ours:.1f} dB, against {figures}.",
        tone if is_predictable else "bad",
    )
