"""The view of `complexity`: a screenful of verdicts, over the cycles, counts and assumptions."""

from prs_edge.cost.protocols import PROTOCOLS
from prs_edge.report.blocks import Block, Fold, Table, TerminalOnly, Text
from prs_edge.report.complexity import counts, sizing, tables
from prs_edge.report.words import WAYS, listed, number, percent
from prs_edge.types import Result

_TONES = {"fits": "good", "marginal": "warn", "over": "bad", "no room": "bad"}
_OPENINGS = {
    "fits": "Fits a {} budget on",
    "marginal": "Probably fits a {} budget on",
    "over": "Over a {} budget on",
    "no room": "Does not fit the memory of",
}


def view(result: Result) -> list[Block]:
    where = [TerminalOnly(f"The page is {result['page']}")] if result["page"] else []
    warnings = (Text(warning, "warn") for warning in result["warnings"])
    return [*verdicts(result), *warnings, *summary(result), *details(result), *where]


def verdicts(result: Result) -> list[Text]:
    """All about a single device in one sentence, or else a sentence for each verdict."""
    devices = list(result["devices"].values())
    if len(devices) == 1:
        return [Text(_verdict(result, devices[0]), _TONES[devices[0]["verdict"]])]
    texts = []
    for verdict, opening in _OPENINGS.items():
        if group := [device for device in devices if device["verdict"] == verdict]:
            chips = listed(f"the {x['title']} ({_loads(x)})" for x in group)
            labels = " or ".join(dict.fromkeys(device["label"] for device in group))
            whose = f", for the whole {_node(result)}" if result["steps_per_frame"] > 1 else ""
            words = opening.format(percent(result["budget"]))
            words += f" {chips}. Loads are {labels}{whose}."
            texts.append(Text(words, _TONES[verdict]))
    return texts


def summary(result: Result) -> list[Block]:
    """A row for each device, as it was asked for, and one for its assembly."""
    devices, plans = result["devices"], {}
    for name, device in devices.items():
        plans[name] = device
        if assembly := _assembly(device):
            plans[f"{name}, assembly"] = assembly
    rows = [
        [
            name,
            f"{device['clock_mhz']:g}",
            f"{device['cycles']:,}",
            number(device["microseconds"]),
            percent(device["load"]),
            " to ".join(map(percent, device["load_range"])),
            device["verdict"],
        ]
        for name, device in plans.items()
    ]
    codes = dict.fromkeys(
        f"{WAYS[x['implementation']]}, {x['number_format']}" for x in devices.values()
    )
    note = (
        f"Load is the share of a core that the {_node(result)} spends at "
        f"{result['rate_hz']:,.10g} Hz on {result['predictor']['layers']} ({'; '.join(codes)}; "
        f"{result['cache']} caches)."
    )
    header = ["Device", "MHz", "Cycles", "µs a step", "Load", "Range", "Verdict"]
    unusual = [
        Text(f"{name}: {device['basis']}.", "note")
        for name, device in devices.items()
        if device["label"] == "calibrated" or "is a guess" in device["basis"]
    ]
    return [Table(header, rows, key=4), Text(note, "note"), *unusual]


def details(result: Result) -> list[Block]:
    """The evidence, in folds."""
    folds = {
        "Other clocks and formats": tables.answers(result),
        "Implementations": tables.implementations(result),
        "Where the cycles go": tables.layers(result),
        "Load by node": tables.protocols(result),
        "Memory": tables.memory(result),
        "Energy": tables.energy(result),
        "Largest predictor": sizing.view(result),
        "Operations": counts.view(result),
        "Assumptions": tables.assumptions(result),
    }
    return [Fold(title, blocks) for title, blocks in folds.items() if blocks]


def _verdict(result: Result, device: Result) -> str:
    chip, budget = f"{device['title']} at {device['clock_mhz']:g} MHz", percent(result["budget"])
    if device["verdict"] == "no room":
        return f"Does not fit the memory of the {chip}: choose a smaller predictor."
    opening = _OPENINGS[device["verdict"]].format(budget)
    low, high = map(percent, device["load_range"])
    assembly = _assembly(device)
    return (
        f"{opening} the {chip}: at {result['rate_hz']:,.10g} Hz, "
        f"the {_node(result)} spends {percent(device['load'])} of a core "
        f"({low} to {high}), at {device['cycles']:,} cycles or {number(device['microseconds'])} µs "
        f"a step ({WAYS[device['implementation']]}, {device['number_format']}, "
        f"{result['cache']} caches; {device['label']})."
    ) + (f" With {WAYS['assembly']} it is {percent(assembly['load'])}." if assembly else "")


def _node(result: Result) -> str:
    node = PROTOCOLS[result["protocol"]]
    return f"{node} of {result['relays']} links" if result["protocol"] == "central" else node


def _loads(device: Result) -> str:
    load, assembly = percent(device["load"]), _assembly(device)
    return f"{load}, or {percent(assembly['load'])} in assembly" if assembly else load


def _assembly(device: Result) -> Result | None:
    """The same step with the assembly kernels, where the portable C was asked for."""
    wanted = ("assembly", device["number_format"])
    plans = device["implementations"] if device["implementation"] == "generated" else []
    return next((x for x in plans if (x["implementation"], x["number_format"]) == wanted), None)
