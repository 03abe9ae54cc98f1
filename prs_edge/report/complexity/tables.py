"""The tables that hold a predictor against each device."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from prs_edge.cost.protocols import PROTOCOLS
from prs_edge.report.blocks import Block, Heading, Plot, Table, Text
from prs_edge.report.figures import is_for_phone, legend, literal
from prs_edge.report.words import WAYS, number, percent, whole
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answers(result: Result) -> list[Block]:
    shares, headroom = [], []
    for name, plan in _each(result, "clocks"):
        setting = [name, f"{plan['clock_mhz']:g}", plan["number_format"]]
        keys = ("share_of_chip_peak", "share_of_core_peak", "floor_load", "load")
        span = " to ".join(map(percent, plan["load_range"]))
        shares.append([*setting, *(percent(plan[key]) for key in keys), span])
        figures = [
            number(plan[key]) for key in ("microseconds", "highest_rate_hz", "links_per_core")
        ]
        headroom.append([*setting, *figures, plan["verdict"], plan["label"]])
    setting = ["Device", "MHz", "Format"]
    note = (
        f"The paper's method holds {number(result['mflops'])} MFLOPS against the datasheet peak of "
        "the chip, or of one core. The floor (modelled) is the share of a core that its "
        "multipliers and loads alone would take. The estimate is the share that the code takes; "
        "the next table labels it."
    )
    labels = {n: x["figures"]["peak_flop_per_cycle"]["label"] for n, x in result["devices"].items()}
    for label in sorted(set(labels.values()) - {"datasheet"}):
        note += f" The peak is {label} for {', '.join(n for n in labels if labels[n] == label)}."
    return [
        Heading("Three answers for the load"),
        Table([*setting, "Chip peak", "Core peak", "Floor", "Estimate", "Range"], shares, key=-2),
        Text(note, "note"),
        Heading("What one core can do"),
        Table([*setting, "µs a step", "Top Hz", "Links", "Verdict", "Label"], headroom, key=3),
    ]


def implementations(result: Result) -> list[Block]:
    other = "warm" if result["cache"] == "cold" else "cold"
    plans = list(_each(result, "implementations"))
    rows = [
        [
            name,
            f"{WAYS[plan['implementation']]}, {plan['number_format']}",
            whole(plan["cycles"]),
            " to ".join(map(whole, plan["cycles_range"])),
            whole(plan[f"{other}_cycles"]),
            percent(plan["load"]),
            plan["label"],
        ]
        for name, plan in plans
    ]
    bases: dict[tuple[str, str], dict[str, None]] = {}
    for name, plan in plans:
        bases.setdefault((WAYS[plan["implementation"]], plan["basis"]), {})[name] = None
    notes = [f"{', '.join(names)}, {way}: {basis}." for (way, basis), names in bases.items()]
    notes += [
        f"{name} takes all that its profile does not state from {device['like']}."
        for name, device in result["devices"].items()
        if device["like"]
    ]
    notes.append(
        "Cold is with L1 emptied between steps. Only calibrated figures come from a board."
    )
    return [
        Table(
            ["Device", "Code", "Cycles a step", "Range", f"If {other}", "Load", "Label"],
            rows,
            key=2,
        ),
        *(Text(note, "note") for note in notes),
    ]


def layers(result: Result) -> list[Block]:
    titles = ["Products", "Activations", "Gates", "Overhead", "Stalls"]
    blocks: list[Block] = []
    for name, device in result["devices"].items():
        rows = [
            [layer, *map(whole, parts.values()), whole(sum(parts.values()))]
            for layer, parts in device["layers"].items()
        ]
        blocks.append(Table([f"{name} ({device['label']})", *titles, "All"], rows, key=-1))
    caption = "Cycles a step of each implementation. Overhead is calls, loops and copies."
    bars = len(list(_each(result, "implementations"))) / 2
    size_inches = (9.0, max(3.0, 1.2 + 0.36 * bars))
    return [Plot(caption, partial(_draw_parts, result, titles), size_inches), *blocks]


def protocols(result: Result) -> list[Block]:
    devices = result["devices"]
    rows = []
    for protocol, title in PROTOCOLS.items():
        served = [device["protocols"][protocol] for device in devices.values()]
        node = f"{title}, K = {result['relays']}" if protocol == "central" else title
        loads = [f"{percent(found['load'])}, {found['verdict']}" for found in served]
        rows.append([node, str(served[0]["steps_per_frame"]), *loads])
    titles = [f"{name} ({device['label']})" for name, device in devices.items()]
    return [Table(["Node", "Steps a frame", *titles], rows, key=2)]


def memory(result: Result) -> list[Block]:
    kinds = ("weight", "table", "state", "scratch", "code")
    header = ["Device", "Format", "Weights", "Tables", "State", "Scratch", "Code", "Data is in"]
    rows, notes = [], []
    for name, plan in _at_chosen_clock(result):
        homes = {"l1": "L1D", "l2": result["devices"][name]["l2_name"], "nowhere": "no room"}
        home = plan["memory"]["data_in"]
        sizes = [whole(plan["memory"][f"{kind}_bytes"]) for kind in kinds]
        rows.append([name, plan["number_format"], *sizes, homes.get(home, f"{home} RAM")])
    for name, device in result["devices"].items():
        titles = {
            "l1d": "L1D", "l1p": "L1P", "l2": device["l2_name"],
            "shared": "shared RAM", "ram": "RAM",
        }  # fmt: skip
        has = [
            f"{title} {whole(figure['value'])} ({figure['label']})"
            for key, title in titles.items()
            if (figure := device["figures"].get(f"{key}_bytes"))
        ]
        notes.append(Text(f"{name} has {', '.join(has)}.", "note"))
    return [Text("In bytes, modelled.", "note"), Table(header, rows, key=2), *notes]


def energy(result: Result) -> list[Block]:
    rows = [
        [name, plan["number_format"], _span(found, "microjoules"), _span(found, "added_milliwatts")]
        for name, plan in _at_chosen_clock(result)
        if (found := plan["energy"])
    ]
    header = ["Device", "Format", "µJ a step", "mW more than a sleeping core"]
    return [Text("Modelled.", "note"), Table(header, rows, key=2)] if rows else []


def assumptions(result: Result) -> list[Block]:
    users: dict[tuple[str, ...], list[str]] = {}
    for name, device in result["devices"].items():
        for key, figure in device["figures"].items():
            if figure["low"] < figure["high"] or "--assume" in figure["source"]:
                span = f"{figure['low']:g} to {figure['high']:g}"
                row = (key, f"{figure['value']:g}", span, figure["source"])
                users.setdefault(row, []).append(name)
    if not users:
        return []
    rows = [[row[0], ", ".join(names), *row[1:]] for row, names in sorted(users.items())]
    return [
        Table(["Name", "Devices", "Taken", "Range", "Why"], rows, key=2),
        Text("Each widens the ranges above. --assume NAME=VALUE fixes one.", "note"),
    ]


def _each(result: Result, key: str) -> Iterator[tuple[str, Result]]:
    return ((name, plan) for name, device in result["devices"].items() for plan in device[key])


def _at_chosen_clock(result: Result) -> list[tuple[str, Result]]:
    chosen = {name: device["clock_mhz"] for name, device in result["devices"].items()}
    return [(n, plan) for n, plan in _each(result, "clocks") if plan["clock_mhz"] == chosen[n]]


def _span(energy: Result, key: str) -> str:
    return "{} ({} to {})".format(*map(number, [energy[key], *energy[f"{key}_range"]]))


def _draw_parts(result: Result, titles: list[str], figure: "Figure") -> None:
    plans = [
        (name, plan)
        for name, plan in _each(result, "implementations")
        if plan["number_format"] == result["devices"][name]["number_format"]
    ]
    gap = "\n" if is_for_phone(figure) else " "
    names = [literal(f"{name}:{gap}{WAYS[plan['implementation']]}") for name, plan in plans]
    axes, left = figure.subplots(), [0.0] * len(plans)
    for index, title in enumerate(titles):
        cycles = [sum([*parts.values()][index] for parts in p["layers"].values()) for _, p in plans]
        axes.barh(names, cycles, left=left, label=title)
        left = [a + b for a, b in zip(left, cycles, strict=True)]
    axes.invert_yaxis()
    axes.set_xlabel(f"Cycles a step, {plans[0][1]['number_format']}")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params("x", nbins=2 if is_for_phone(figure) else 6)
    legend(figure, [axes])
