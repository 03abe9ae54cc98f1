"""The tables that hold a predictor against each device."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from prs_edge.aliases import Result
from prs_edge.cost.protocols import PROTOCOLS
from prs_edge.report.blocks import Block, Heading, Plot, Table, Text
from prs_edge.report.complexity.words import WAYS, number, percent, whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answers(result: Result) -> list[Block]:
    header = [
        "Device", "MHz", "Format", "Chip peak", "Core peak", "Floor", "Estimate",
        "µs", "Top rate, Hz", "Links", "Verdict", "Label",
    ]  # fmt: skip
    rows = [
        [
            name,
            f"{plan['clock_mhz']:g}",
            plan["number_format"],
            *(percent(plan[f"share_of_{unit}_peak"]) for unit in ("chip", "core")),
            percent(plan["floor_load"]),
            percent(plan["load"]),
            number(plan["microseconds"]),
            number(plan["highest_rate_hz"]),
            whole(plan["links_per_core"]),
            plan["verdict"],
            plan["label"],
        ]
        for name, plan in _each(result, "clocks")
    ]
    note = (
        f"Chip and core peak are the paper's method: {number(result['mflops'])} MFLOPS over the "
        "datasheet's peak. The floor (modelled) is the share of a core that the multipliers and "
        "loads alone would take. The estimate is the share that the code takes, and the label is "
        "its own. Top rate and links are for one whole core."
    )
    return [Heading("Three answers for the load"), Table(header, rows), Text(note, "note")]


def implementations(result: Result) -> list[Block]:
    header = ["Device", "Code", "Format", "Cycles", "Range", "Warm", "Cold", "Load", "Label"]
    plans = list(_each(result, "implementations"))
    rows = [
        [
            name,
            WAYS[plan["implementation"]],
            plan["number_format"],
            whole(plan["cycles"]),
            " to ".join(map(whole, plan["cycles_range"])),
            whole(plan["warm_cycles"]),
            whole(plan["cold_cycles"]),
            percent(plan["load"]),
            plan["label"],
        ]
        for name, plan in plans
    ]
    bases: dict[tuple[str, str], dict[str, None]] = {}
    for name, plan in plans:
        bases.setdefault((WAYS[plan["implementation"]], plan["basis"]), {})[name] = None
    lines = [f"{', '.join(names)}, {way}: {basis}." for (way, basis), names in bases.items()]
    lines += [
        f"{name} takes all that its profile does not state from {device['like']}."
        for name, device in result["devices"].items()
        if device["like"]
    ]
    lines.append(
        "Cold is with L1 emptied between steps. Only calibrated figures come from a board."
    )
    return [
        Heading("Cycles a step, by implementation"),
        Table(header, rows),
        Text("\n".join(lines), "note"),
    ]


def layers(result: Result) -> list[Block]:
    rows = [
        [name, layer, *map(whole, parts.values()), whole(sum(parts.values())), device["label"]]
        for name, device in result["devices"].items()
        for layer, parts in device["layers"].items()
    ]
    parts = ["Products", "Activations", "Gates", "Loop overhead", "Memory stalls"]
    return [
        Heading("Where the cycles go"),
        Table(["Device", "Layer", *parts, "All", "Label"], rows),
        Plot(
            "Estimated cycles a step of each implementation.", partial(_draw_parts, result, parts)
        ),
    ]


def protocols(result: Result) -> list[Block]:
    devices = result["devices"]
    rows = []
    for protocol, title in PROTOCOLS.items():
        served = [device["protocols"][protocol] for device in devices.values()]
        node = f"{title}, K = {result['relays']}" if protocol == "central" else title
        loads = [f"{percent(found['load'])}, {found['verdict']}" for found in served]
        rows.append([node, str(served[0]["steps_per_frame"]), *loads])
    titles = [f"{name} ({device['label']})" for name, device in devices.items()]
    return [Heading("Load by protocol"), Table(["Node", "Steps a frame", *titles], rows)]


def memory(result: Result) -> list[Block]:
    kinds = ("weight", "table", "state", "scratch", "code")
    header = [
        "Device", "Format", "Weights", "Tables", "State", "Scratch", "Code",
        "Data fits in", "µJ a step", "Added mW",
    ]  # fmt: skip
    rows, notes = [], ["Bytes and energy are modelled; added power is over a core that sleeps."]
    for name, device in result["devices"].items():
        homes = {"l1": "L1D", "l2": device["l2_name"], "external": "external RAM"}
        for plan in device["clocks"]:
            if plan["clock_mhz"] == device["clock_mhz"]:
                sizes = [whole(plan["memory"][f"{kind}_bytes"]) for kind in kinds]
                home = homes.get(plan["memory"]["data_in"], "nothing")
                energy = [_span(plan["energy"], key) for key in ("microjoules", "added_milliwatts")]
                rows.append([name, plan["number_format"], *sizes, home, *energy])
        titles = {"l1d": "L1D", "l1p": "L1P", "l2": device["l2_name"], "ram": "RAM"}
        has = [
            f"{title} {whole(figure['value'])} ({figure['label']})"
            for key, title in titles.items()
            if (figure := device["figures"].get(f"{key}_bytes"))
        ]
        notes.append(f"{name} has, in bytes: {', '.join(has)}.")
    return [Heading("Memory and energy"), Table(header, rows), Text("\n".join(notes), "note")]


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
        Heading("Assumptions"),
        Table(["Name", "Devices", "Taken", "Range", "Why"], rows),
        Text("Each widens the ranges above. --assume NAME=VALUE fixes one.", "note"),
    ]


def _each(result: Result, key: str) -> Iterator[tuple[str, Result]]:
    return ((name, plan) for name, device in result["devices"].items() for plan in device[key])


def _span(energy: Result | None, key: str) -> str:
    if energy is None:
        return "–"
    return "{} ({} to {})".format(*map(number, [energy[key], *energy[f"{key}_range"]]))


def _draw_parts(result: Result, titles: list[str], figure: "Figure") -> None:
    from prs_edge.report.figures import literal

    plans = [
        (name, plan)
        for name, plan in _each(result, "implementations")
        if plan["number_format"] == result["devices"][name]["number_format"]
    ]
    names = [literal(f"{name}: {WAYS[plan['implementation']]}") for name, plan in plans]
    axes, left = figure.subplots(), [0.0] * len(plans)
    for index, title in enumerate(titles):
        cycles = [sum([*parts.values()][index] for parts in p["layers"].values()) for _, p in plans]
        axes.barh(names, cycles, left=left, label=title)
        left = [a + b for a, b in zip(left, cycles, strict=True)]
    axes.invert_yaxis()
    axes.set_xlabel(f"Cycles a step, {plans[0][1]['number_format']}")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside upper center", ncols=len(titles))
