"""Where a predictor's gain ends: the table and the plot of the stress cases."""

from typing import TYPE_CHECKING

from prs_edge.evaluation.baselines import WORTHWHILE_DB
from prs_edge.relay.grid import HIGHEST_DB
from prs_edge.report.blocks import Block, Fold, Plot, Table, Text
from prs_edge.report.colours import looks
from prs_edge.report.figures import legend
from prs_edge.report.words import listed
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METRICS = {"required_snr_db": "SNR for DF outage 1e-3 (dB)", "nmse_db": "NMSE (dB)"}
ROUGH = " A figure marked ~ is rough, as few outages were seen. Raise --frames to improve it."
_YARDSTICKS = {
    "required_snr_db": {"ostc": "OSTC", "outdated": "Outdated CSI", "perfect": "Perfect CSI"},
    "nmse_db": {"outdated": "Outdated CSI", "average": "Moving average", "constant": "Constant"},
}
_LITTLE_LEFT = 1 / 4  # of the gain as designed
_UNCHANGED = ("design", "excerpt")
_RADIOS = {
    "design": ("Ideal radio", "the ideal radio"),
    "real_radio": ("Real radio", "a real radio"),
    "crowded_radio": ("Crowded radio", "a crowded radio"),
    "rssi_radio": ("RSSI radio", "an RSSI radio"),
}
_IMPAIRED_RADIOS = {
    "design": ("Your radio", "your radio"),
    "real_radio": ("Worse radio", "a worse radio"),
}


def labels_of(stress: Result) -> dict[str, str]:
    """What each column is called, in the order to show them."""
    labels = {}
    for key, facts in stress["candidates"].items():
        labels[key] = f"Your {facts['title']}" if key == "model" else facts["name"]
    is_fitted = stress["candidates"]["wiener"]["can_ship"]
    labels["wiener"] = "Wiener, fitted (ar)" if is_fitted else "Wiener, told the channel"
    return labels | _YARDSTICKS[stress["metric"]]


def cell(stress: Result, case: Result, key: str, unit: str = "") -> str:
    """A score. An SNR that has no interval is marked as rough."""
    if (db := case["db"][key]) is None:
        return "never"
    is_rough = stress["metric"] == "required_snr_db" and not case["interval_db"][key]
    return f"~{db:z.0f}{unit}" if is_rough else f"{db:z.1f}{unit}"


def radios_of(stress: Result) -> list[tuple[str, str, Result]]:
    """The cases that are columns, each with its heading and its name after "on"."""
    design = stress["cases"][0]
    if stress["metric"] == "nmse_db":
        return [(design["name"], "the recording", design)]
    words = _RADIOS if stress["is_ideal"] else _RADIOS | _IMPAIRED_RADIOS
    return [(*words[x["kind"]], x) for x in stress["cases"] if x["kind"] in words]


def _heading(stress: Result, case: Result) -> str:
    """A case's name, which for a column of the answer is the one that it has there."""
    return next((title for title, _, own in radios_of(stress) if own is case), case["name"])


def phrase(case: Result) -> str:
    """A case's name as it stands after "with"."""
    name: str = case["name"].partition(",")[0]
    article = {"doppler": "the ", "level": "the ", "offset": "an "}.get(case["kind"], "")
    return article + (name if case["kind"] == "doppler" else name[0].lower() + name[1:])


def mildest_endings(stress: Result, key: str = "model") -> list[Result]:
    """Of each kind, the first case in which a gain ends, with offsets first as the commonest."""
    first: dict[str, Result] = {}
    for case in _harms(stress, key)[0]:
        first.setdefault(case["kind"], case)
    return sorted(first.values(), key=lambda case: case["kind"] != "offset")


def limits(stress: Result) -> list[Text]:
    """Where the model's gain ends, and all cases in which it shrinks."""
    ended, shrunk = mildest_endings(stress), _harms(stress)[1]
    sentences = []
    if ended:
        named = listed(f"{phrase(x)} ({_left(x['gain_db']['model'])})" for x in ended)
        sentences.append(f"Its gain is nearly or wholly gone with {named}.")
    if shrunk:
        named = listed(f"{_cost_db(stress, x):.1f} dB with {phrase(x)}" for x in shrunk)
        sentences.append(f"It gives up {named}.")
    lead = f"Limits of your {stress['candidates']['model']['title']}"
    return [Text(" ".join(sentences), "bad" if ended else "warn", lead)] if sentences else []


def _left(gain_db: float) -> str:
    return f"{gain_db:.1f} dB left" if gain_db >= 0.05 else "none left"


def deciding_plot(stress: Result) -> Plot:
    """The unchanged source, the named radios, and the mildest harm of each kind to the model."""
    ended, shrunk = _harms(stress)
    mildest = {case["kind"]: case for case in reversed(shrunk)}
    mildest |= {case["kind"]: case for case in reversed(ended)}
    always = (*_UNCHANGED, *_RADIOS)
    cases = [x for x in stress["cases"] if x["kind"] in always or x in mildest.values()]
    cases = cases if mildest else stress["cases"]
    labels = labels_of(stress)
    if not stress["candidates"]["wiener"]["can_ship"]:
        del labels["wiener"]

    def draw(figure: "Figure") -> None:
        axes, styles = figure.subplots(), looks(labels.values())
        for key, label in labels.items():
            colour, marker = styles[label]
            fill, size = (colour, 7) if key in stress["candidates"] else ("none", 5)
            size += 3 * (key == "model")  # so that it shows behind a rival that draws with it
            values = [case["db"][key] for case in cases]
            axes.plot(values, range(len(cases)), marker, c=colour, mfc=fill, ms=size, label=label)
        axes.set_yticks(range(len(cases)), [_heading(stress, case) for case in cases])
        axes.set(xlabel=METRICS[stress["metric"]], ylim=(len(cases) - 0.5, -0.5))
        legend(figure, [axes])

    caption = "The cases that decide. Further left is better."
    return Plot(caption, draw, (9.0, 1.2 + 0.26 * len(cases)), is_answer=True)


def view(stress: Result) -> Fold:
    labels = labels_of(stress)
    rows = [
        [_heading(stress, case), *(cell(stress, case, x) for x in labels)]
        for case in stress["cases"]
    ]
    method = (
        f"{stress['export']} on the recording's test part, with each impairment added to it. "
        "Nothing was fitted again. The Doppler of a recording cannot be changed. Online starts "
        "afresh on each sequence, so short ones do not show what it can do."
    )
    if stress["metric"] == "required_snr_db":
        method = (
            f"{stress['export']} and the baselines' integer C, simulated on the same fresh fading. "
            "Each case adds its impairment to the design. Figures over 20 dB are good to about "
            "1 dB. The Wiener filter is given the design's true statistics, so it is only a "
            f"reference.{_radio_options(stress)} A network can be trained with those options."
        )
    method += ROUGH * any("~" in figure for row in rows for figure in row[1:])
    blocks: list[Block] = [*limits(stress), Table(["Case", *labels.values()], rows)]
    return Fold(f"Stress: {METRICS[stress['metric']]}", [*blocks, Text(method, "note")])


def _harms(stress: Result, key: str = "model") -> tuple[list[Result], list[Result]]:
    """The cases in which a predictor's gain ends, and the others that cost it more than 1 dB."""
    whole_db = stress["cases"][0]["gain_db"][key]
    if whole_db < WORTHWHILE_DB:
        return [], []
    changed = (case for case in stress["cases"] if case["kind"] not in _UNCHANGED)
    hurt = [case for case in changed if _cost_db(stress, case, key) > WORTHWHILE_DB]
    little_db = max(WORTHWHILE_DB, _LITTLE_LEFT * whole_db)
    ended = [case for case in hurt if case["gain_db"][key] < little_db]
    return ended, [case for case in hurt if case not in ended]


def _cost_db(stress: Result, case: Result, key: str = "model") -> float:
    """What a case costs a predictor, or 0 if two simulations could differ so much by chance."""
    unchanged = [x for x in stress["cases"] if x["kind"] in _UNCHANGED][-1]
    db, unchanged_db = (
        HIGHEST_DB if x["db"][key] is None else x["db"][key] for x in (case, unchanged)
    )
    ends, unchanged_ends = case["interval_db"][key], unchanged["interval_db"][key]
    is_simulated = stress["metric"] == "required_snr_db"  # a recording's samples stay the same
    if is_simulated and ends and unchanged_ends and ends[0] <= unchanged_ends[1]:
        return 0.0
    return float(db - unchanged_db)


def _radio_options(stress: Result) -> str:
    return "".join(f" {title}: {case['options']}." for title, _, case in radios_of(stress)[1:])
