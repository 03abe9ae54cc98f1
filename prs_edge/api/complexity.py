"""Operations, memory, cycles and energy of a predictor, against each device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from prs_edge.cost.assessment import assess
from prs_edge.cost.board import Board, Deployment, clock_warnings, retired_warnings
from prs_edge.cost.calibration import write_calibrations
from prs_edge.cost.counts import Count, formulas
from prs_edge.cost.devices import DEFAULT_DEVICES, assuming, load_devices
from prs_edge.cost.profile import Calibration, Device
from prs_edge.errors import InputError, check_choice
from prs_edge.exporters.loading import is_ready_made, kind_of, read_card
from prs_edge.families.architectures import graph_of
from prs_edge.families.spec import Spec
from prs_edge.files import claim, replace_files, write_files
from prs_edge.models.card import read_model_bytes
from prs_edge.models.model import random_predictor
from prs_edge.options.commands import ComplexityOptions
from prs_edge.options.declare import each, pick, with_options
from prs_edge.options.training import DEFAULT_RELAYS, ShapeOptions
from prs_edge.ownership import recorded
from prs_edge.ready_made import ready_made
from prs_edge.report.complexity import view
from prs_edge.report.page import page
from prs_edge.results import ComplexityResult
from prs_edge.runtime.c_folder import read_c_folder
from prs_edge.training.plan import make_plan
from prs_edge.types import AnyPath

# What kind of number each is. A device's cycles, and each of its figures, have a `label` too.
LABELS = {
    "paper": "published",
    "network": "modelled",
    "fvcore": "counted",
    "onnx": "counted",
    "floor": "modelled",
    "memory": "modelled",
    "energy": "modelled",
}


@with_options
def complexity(
    model: AnyPath | None = None, **options: Unpack[ComplexityOptions]
) -> ComplexityResult:
    """Count the operations of a predictor, and model its cycles, memory and energy on each device.

    `model` is a trained folder or an export. Without one, `layers` describes an untrained
    predictor. Cycles are for one step, and a load is a share of one core.

    >>> cost = prs_edge.complexity(layers="gru:16", device="c6748", budget=0.05)
    >>> cost["fits"], cost["devices"]["c6748"]["load"] < 0.05
    (True, True)
    """
    shape = pick(ShapeOptions, options) | {
        "features": options["features"],
        "horizon": options["horizon"],
    }
    given = {name: value for name, value in shape.items() if value is not None}
    if model is None:
        spec, own_format = _untrained(given, options["relays"]), None
    else:
        spec, own_format = _stored(Path(model), given)
    number_format = options["format"] or own_format or "quant"
    if own_format:
        check_choice("--format", number_format, [own_format])
    relays = options["relays"] or (spec.links if spec.links > 1 else DEFAULT_RELAYS)
    protocol = options["node"] or ("central" if spec.links > 1 or options["relays"] else "df")
    rate_hz, way = float(options["frame_rate"] or spec.sample_rate_hz), options["implementation"]
    chips = _devices(each(options["device"]), way, _assumed(options["assume"]))
    board = Board(chips, options["clock"], protocol, relays, options["budget"], options["cache"])
    deployed = [
        replace(board.deploy(spec, chip, number_format), rate_hz=rate_hz, implementation=way)
        for chip in chips
    ]
    for one in deployed:
        _ = one.step  # refuses a bad option before anything is stored
    page_path = None if options["out"] is None else _page_path(Path(options["out"]))
    if options["calibrate"] is not None or options["forget_calibration"]:
        if len(deployed) > 1:
            raise InputError("a calibration belongs to one board: name it with one --device")
        deployed = [_recalibrated(deployed[0], options["calibrate"], options["forget_calibration"])]

    counts, onnx_file = _counts(spec, None if model is None else Path(model))
    warnings = [] if model is None else _warnings(Path(model))
    # A predictor with no matrix, as `online` is, has all its arithmetic in the other two counts.
    flops = counts["paper"].flops or counts["network"].flops
    flops = flops or sum(count or 0 for count in counts["network"])
    steps = deployed[0].steps
    result: ComplexityResult = {
        "model": None if model is None else str(model),
        "predictor": {**spec.to_json(), "parameters": graph_of(spec).weight_count},
        "flops": {by: count.flops for by, count in counts.items()},
        "gates": {by: count.gates for by, count in counts.items()},
        "activations": {by: count.activations for by, count in counts.items()},
        "onnx_file": onnx_file,
        "rate_hz": rate_hz,
        "protocol": protocol,
        "relays": relays,
        "steps_per_frame": steps,
        "mflops": flops * steps * rate_hz / 1e6,
        "budget": board.budget,
        "cache": board.cache,
        "fits": all(x.passes for x in deployed),
        "devices": {x.device.name: assess(x, flops, relays) for x in deployed},
        "labels": dict(LABELS),
        "warnings": warnings + clock_warnings(chips, board.clock_mhz),
        "page": None if page_path is None else str(page_path),
    }
    if page_path:
        html = page(f"What {spec.stack} costs", view(dict(result)))
        # A single file starts no record, but must not leave one that lists it out of date.
        if page_path == options["out"] and page_path.name not in recorded(page_path.parent):
            write_files({page_path: html})
        else:
            replace_files(page_path.parent, {page_path.name: html})
    return result


def _untrained(shape: dict[str, Any], relays: int | None) -> Spec:
    """The predictor that `train` would make with these options."""
    if not shape.keys() & {"layers", "preset"}:
        raise InputError(
            "give a MODEL, or a predictor by its shape, as in --layers lstm:25,lstm:25"
        )
    return make_plan(**shape, relays=relays or DEFAULT_RELAYS).spec


def _stored(model: Path, shape: Mapping[str, Any]) -> tuple[Spec, str | None]:
    """The model's shape, and its number format if it is an export."""
    if is_ready_made(model) and shape.keys() <= {"horizon", "features"}:
        return ready_made(model, **shape).spec, None
    if shape:
        raise InputError(f"{model} has its own shape: give either MODEL or --{next(iter(shape))}")
    card = read_card(model)
    return card.spec, None if kind_of(model) == "trained" else card.number_format


def _warnings(model: Path) -> list[str]:
    if kind_of(model) != "c" or read_c_folder(model).has_skip:
        return [] if kind_of(model) == "trained" else retired_warnings([read_card(model)])
    return [
        "This C folder is from the first release, which is slower on a Cortex-M and has no "
        "assembly. These figures are for today's C: export the model again to get it."
    ]


def _assumed(given: Mapping[str, float] | Sequence[str] | None) -> Mapping[str, float]:
    """The figures that --assume fixes, from a mapping or from NAME=VALUE words."""
    if isinstance(given, Mapping):
        return given
    figures: dict[str, float] = {}
    for text in each(given):
        name, _, number = (word.strip() for word in str(text).partition("="))
        try:
            value = float(number)
        except ValueError:
            raise InputError(f"--assume must be like l1d_miss_cycles=8, not {text!r}") from None
        if name in figures:
            raise InputError(f"--assume gives {name} twice: give it once")
        figures[name] = value
    return figures


def _devices(
    names: Sequence[AnyPath], implementation: str | None, assume: Mapping[str, float]
) -> list[Device]:
    """Where none is named, those that lack the implementation are left out."""
    devices = load_devices(names or DEFAULT_DEVICES)
    if not names or "all" in names:
        devices = [chip for chip in devices if implementation in chip.code] or devices
    known = sorted({name for chip in devices for name in chip.figures})
    for name in assume:
        check_choice("a name in --assume", name, known)
    return [assuming(chip, assume) for chip in devices]


def _page_path(out: Path) -> Path:
    path = out if out.suffix.lower() in (".html", ".htm") else out / "complexity.html"
    claim([path])
    return path


def _recalibrated(deployed: Deployment, cycles: float | None, forget: bool) -> Deployment:
    """Store or drop a device's calibration, and give the deployment as it then is."""
    chip, kept = deployed.device, {} if forget else deployed.device.calibrations
    if cycles is not None:
        bare = chip.model_copy(update={"calibrations": {}})
        step = replace(deployed, device=bare, cold=False, steps=1).step  # as the self-test runs
        if not step.cycles / 50 <= cycles <= step.cycles * 50:
            raise InputError(
                f"--calibrate {cycles:g} is not within 50 times the {step.cycles:,} cycles that we "
                "expect: give the cycles of one step, as this model's self-test printed them"
            )
        measured = {
            "implementation": step.implementation,
            "cycles": cycles,
            "ratio": cycles / sum(sum(parts.values()) for parts in step.layers.values()),
            "predictor": deployed.spec.stack,
        }
        kept = {**kept, deployed.number_format: Calibration.model_validate(measured)}
    write_calibrations(chip.name, kept)
    return replace(deployed, device=chip.model_copy(update={"calibrations": kept}))


def _counts(spec: Spec, model: Path | None) -> tuple[dict[str, Count], str | None]:
    """The four counts, and the ONNX file that was walked, if the user has one."""
    from prs_edge.cost.counts.onnx_walk import count_onnx
    from prs_edge.cost.counts.traced import count_model
    from prs_edge.exporters.onnx_file import onnx_bytes

    if spec.stored_graph and spec.stored_graph.is_retired:
        spec = replace(spec)  # today's graph
    stand_in = random_predictor(spec, np.random.default_rng(0)).model  # no count needs the weights
    file = None if model is None else _onnx_file(model)
    counts = {
        "paper": formulas.as_printed(spec),
        "network": formulas.as_built(spec),
        "fvcore": count_model(stand_in),
        "onnx": count_onnx(read_model_bytes(file) if file else onnx_bytes(stand_in)),
    }
    return counts, str(file) if file else None


def _onnx_file(model: Path) -> Path | None:
    file = model / "model.onnx" if kind_of(model) == "trained" else model
    try:
        return file if kind_of(file) == "onnx" and not read_card(file).graph.is_retired else None
    except InputError:  # not exported yet, or not since it was last trained
        return None
