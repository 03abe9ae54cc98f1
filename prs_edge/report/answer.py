"""The answer of `run` and `search`: what to ship in a few sentences, over one table."""

import math

from prs_edge.cost.protocols import PROTOCOLS
from prs_edge.evaluation.baselines import WORTHWHILE_DB
from prs_edge.report import stress as stress_view
from prs_edge.report.blocks import Block, Table, Text
from prs_edge.report.stress import cell, labels_of, mildest_endings, phrase, radios_of
from prs_edge.report.verdict import doubted
from prs_edge.report.words import listed, percent
from prs_edge.sources.words import words_for
from prs_edge.types import Result

_USUAL_RADIOS = 2  # the design and the real radio, which the first sentence speaks of


def answer(result: Result, source: Result, selection: Result | None = None) -> list[Block]:
    """`source` is what was scored. On a recording, `selection` adds the SNR that each needs."""
    stress, ship = result["stress"], result["ship"]
    return [
        doubted(_what_to_ship(stress, ship), source),
        Text(_the_model(stress, ship)),
        _table(stress, selection),
        Text(_legend(stress, source), "note"),
        *(Text(warning, "warn") for warning in result["warnings"]),
    ]


def instead_command(ship: Result) -> list[Block]:
    """How to get a page of its own for a baseline that does better than the model."""
    if not (instead := ship["instead"]):
        return []
    return [
        Text(f"For a full report on {instead['name']}, run:"),
        Text(instead["command"], "code"),
    ]


def _name(stress: Result, key: str) -> str:
    facts = stress["candidates"][key]
    return f"your {facts['title']}" if key == "model" else str(facts["name"])


def _what_to_ship(stress: Result, ship: Result) -> Text:
    radios, key = radios_of(stress)[:_USUAL_RADIOS], ship["candidate"]
    if ship["reason"] == "no gain":
        _, radio, case = radios[0]
        words = (
            f"Ship no predictor: on {radio}, none gains {WORTHWHILE_DB:g} dB over {_bar(stress)}."
        )
        if (lead_db := _over_ostc(stress, case, "outdated")) <= -WORTHWHILE_DB:
            words += f" OSTC, which needs no predictor, gains {-lead_db:.0f} dB."
        return Text(words, "bad")
    if ship["reason"]:
        words = (
            f"Ship none of these: each one that gains is over the budget of "
            f"{percent(stress['budget'])} on every device. "
            "`prs-edge search` looks for a smaller one."
        )
        return Text(words, "bad")
    _, radio, case = [x for x in radios if x[2]["gain_db"][key] >= WORTHWHILE_DB][-1]
    words = (
        f"Ship {_name(stress, key)}: {ship['path']}. On {radio} it gains "
        f"{case['gain_db'][key]:.0f} dB over {_bar(stress)}"
    )
    lead_db, where = min((_over_ostc(stress, x, key), name) for _, name, x in radios)
    if lead_db <= -WORTHWHILE_DB:
        where = "" if where == radio else f" on {where}"
        words += f", but OSTC, which needs no predictor, is {-lead_db:.0f} dB better{where}"
    elif stress["metric"] == "required_snr_db":
        words += f", and {_over_ostc(stress, case, key):z.0f} dB over OSTC"
    if key != "model":
        words += _lead_over_rival(stress, case, key)
        if ended := mildest_endings(stress, key):
            words += (
                f". But {_name(stress, key)} has little or no gain left with {phrase(ended[0])}"
            )
    if ship["misses"]:
        words += _over_budget(stress, case, ship["misses"])
    return Text(f"{words}.", "warn" if lead_db <= -WORTHWHILE_DB else "good")


def _lead_over_rival(stress: Result, case: Result, key: str) -> str:
    """Why this baseline is chosen, if another does about as well in the case that was quoted."""
    gains = case["gain_db"]
    rivals = [x for x in gains if x != "model" and gains[x] > gains[key] - WORTHWHILE_DB]
    leads = [
        (each["gain_db"][key] - each["gain_db"][rival], rival, each)
        for rival in rivals
        for each in stress["cases"]
    ]
    lead_db, rival, where = max(leads, key=lambda lead: lead[0])
    if lead_db < WORTHWHILE_DB:
        return ""
    words = f". With {phrase(where)} it is {lead_db:.0f} dB ahead of {_name(stress, rival)}"
    return words + ", but behind OSTC" * (_over_ostc(stress, where, key) <= -WORTHWHILE_DB)


def _over_budget(stress: Result, case: Result, titles: list[str]) -> str:
    """The devices that the choice misses, and the best candidate that fits them."""
    words = f". It is over budget on {listed(f'the {title}' for title in titles)}"
    for key, gain_db in sorted(case["gain_db"].items(), key=lambda pair: -pair[1]):
        devices = [x for x in stress["candidates"][key]["devices"] if x["title"] in titles]
        if gain_db >= WORTHWHILE_DB and all(x["fits"] for x in devices):
            return f"{words}, where {_name(stress, key)} fits and gains {gain_db:.0f} dB"
    return words


def _the_model(stress: Result, ship: Result) -> str:
    """What the user's own predictor gains, and where that ends."""
    (_, radio, design), facts = radios_of(stress)[0], stress["candidates"]["model"]
    gain_db = design["gain_db"]["model"]
    if gain_db < WORTHWHILE_DB:
        outcome = f"loses {-gain_db:.0f} dB" if gain_db <= -WORTHWHILE_DB else "gains under 1 dB"
        return f"Your {facts['title']} {outcome} on {radio}."
    words = f"Your {facts['title']} gains {gain_db:.0f} dB on {radio}, and "
    if ended := mildest_endings(stress):
        left_db = ended[0]["gain_db"]["model"]
        outcome = f"loses {-left_db:.0f} dB" if left_db <= -WORTHWHILE_DB else "little or nothing"
        words += f"{outcome} with {phrase(ended[0])}"
    else:
        least_db = min(case["gain_db"]["model"] for case in stress["cases"])
        words += f"{math.floor(least_db)} dB or more in every stress case"
    if ship["candidate"] and not any(device["fits"] for device in facts["devices"]):
        words += ". It is over budget on every device"
    if ship["candidate"] == "model" and ship["instead"]:
        words += f". {ship['instead']['name']} does better, but is over budget on every device"
    return f"{words}."


def _bar(stress: Result) -> str:
    return "outdated CSI" if stress["metric"] == "required_snr_db" else "the best simple forecast"


def _over_ostc(stress: Result, case: Result, key: str) -> float:
    """OSTC selects by outdated CSI, so only the SNR that it needs can tell them apart."""
    ostc_db, own_db = case["db"]["ostc"], case["db"][key]
    is_known = stress["metric"] == "required_snr_db" and None not in (ostc_db, own_db)
    return ostc_db - own_db if is_known else 0.0


def _table(stress: Result, selection: Result | None) -> Table:
    radios, candidates = radios_of(stress), stress["candidates"]
    labels, needed = labels_of(stress), {}
    if selection and stress["metric"] == "nmse_db":
        names = {"model": stress["export"], "outdated": "ors"}
        found = {x: selection["schemes"][names.get(x, x)] for x in (*labels, "ostc", "perfect")}
        if found["model"]["required_snr_db"] is not None:
            needed = {key: scheme["required_snr_db"] for key, scheme in found.items()}
            labels |= {"ostc": "OSTC", "perfect": "Perfect CSI"}
    devices = [name.title() for name in stress["devices"]]
    rows = []
    for key, label in labels.items():
        is_scored = key in labels_of(stress)
        scores = [cell(stress, case, key, " dB") if is_scored else "" for _, _, case in radios]
        if needed:
            scores.append("" if needed[key] is None else f"{needed[key]:.1f} dB")
        loads = list(map(_load, candidates[key]["devices"])) if key in candidates else []
        rows.append([label, *scores, *(loads or [""] * len(devices))])
    header = ["", *(title for title, _, _ in radios), *["SNR needed"] * bool(needed), *devices]
    return Table(header, rows, key=len(radios[:_USUAL_RADIOS]), is_answer=True)


def _load(device: Result) -> str:
    misses = "" if device["fits"] else f" ({device['verdict']})"
    return percent(device["load"]) + misses


def _legend(stress: Result, source: Result) -> str:
    relays, links = stress["relays"], stress["links"]
    score = "the error of the forecast (NMSE)"
    if stress["metric"] == "required_snr_db":
        score = f"the SNR that outage 1e-3 needs with {relays} DF relay{'s' * (relays > 1)}"
    labels = dict.fromkeys(x["label"] for x in stress["candidates"]["model"]["devices"])
    words = (
        f"In dB: {score}, {stress['horizon_ms']:.3g} ms ahead ({words_for(source).scored}; lower "
        f"is better). In %: the load of one {PROTOCOLS[stress['node']]}, which forecasts {links} "
        f"link{'s' * (links > 1)} at {stress['rate_hz']:,.10g} Hz ({' or '.join(labels)}; the "
        f"budget is {percent(stress['budget'])})."
    )
    if stress["metric"] == "required_snr_db":
        words += (
            " OSTC uses no predictor: the two best relays by outdated CSI send together. The "
            "Wiener filter is given the channel's true statistics, so it is only a reference. The "
            "crowded radio also has interference, phase jumps and bursts of lost pilots. The RSSI "
            "radio gives signal strength alone, in steps of 1 dB."
        )
    if "online" in stress["candidates"]:
        words += ' The predictor "online" needs no training, as it learns on the device.'
    if "robust" in stress["candidates"]:
        words += ' "robust" is online followed by a network that was trained on many radios.'
    cases = [case for _, _, case in radios_of(stress)]
    is_rough = any("~" in cell(stress, case, key) for case in cases for key in labels_of(stress))
    return words + stress_view.ROUGH * is_rough
