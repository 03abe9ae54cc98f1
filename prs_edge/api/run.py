"""Everything, from training to the page."""

import platform
import tempfile
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Unpack, cast

from prs_edge.api.bench import bench
from prs_edge.api.complexity import complexity
from prs_edge.api.export import export
from prs_edge.api.train import CHECKPOINT_FILE, PAGE_FILE, describe, fit_in, rivals
from prs_edge.channel.fading import Channel
from prs_edge.cost.devices import DEFAULT_DEVICES, load_devices
from prs_edge.errors import InputError
from prs_edge.evaluation.adaptation import adaptation
from prs_edge.evaluation.mismatches import mismatches
from prs_edge.evaluation.selection import can_amplify, evaluate, trace
from prs_edge.evaluation.shipping import what_to_ship
from prs_edge.evaluation.stress import stress
from prs_edge.exporters.everything import claim_exports, files_in, publish
from prs_edge.exporters.loading import kind_of, load
from prs_edge.files import claim
from prs_edge.models.model import Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor, save_predictor
from prs_edge.options.commands import RunOptions, command_line
from prs_edge.options.declare import each, pick, with_options
from prs_edge.options.training import PlanOptions
from prs_edge.progress import say
from prs_edge.report.page import page
from prs_edge.report.run import title, view
from prs_edge.results import RunResult
from prs_edge.runtime.base import Runtime
from prs_edge.training.options import Plan, make_plan, plan_around
from prs_edge.types import AnyPath, Result

_BEST_TO_SHIP = ("c/quant", "model.quant.onnx", "c/float", "model.onnx")
_FRAMES, _TIMED_STEPS = 200_000, 5000
_PACKAGES = (
    "prs-edge",
    "torch",
    "numpy",
    "scipy",
    "onnx",
    "onnxruntime",
    "ai-edge-litert",
    "fvcore",
)


@with_options
def run(out: AnyPath, **options: Unpack[RunOptions]) -> RunResult:
    """Train, export, time, cost and simulate a predictor, into the folder `out` and its page.

    It learns from simulated fading, or from `csi`: a path, folder, pattern or array (time, links),
    or a list of them. With `predictor`, that model is taken as it is. `stress` tries the export on
    radios that it was not made for, and `ship` says what to ship after that. Earlier results in
    `out` stay as they are until all of the new ones are ready.

    >>> found = prs_edge.run("out", doppler=50, device="c6748", budget=0.05)  # doctest: +SKIP
    >>> found["complexity"]["fits"], found["page"]  # doctest: +SKIP
    (True, 'out/report.html')
    """
    folder, given = Path(out), _given(options["predictor"])
    plan = plan_around(given, options) if given else make_plan(**pick(PlanOptions, options))
    devices: Sequence[AnyPath] = each(options["device"]) or DEFAULT_DEVICES
    budget, prefix = options["budget"], options["prefix"]
    chips = load_devices(devices)
    claim([folder / MODEL_FILE, folder / PAGE_FILE])
    claim_exports(folder, prefix)

    predictor = given or fit_in(folder, plan)
    with tempfile.TemporaryDirectory() as name:
        draft = Path(name)
        save_predictor(predictor, draft)
        say("Exporting, timing and counting")
        exported = export(draft, prefix=prefix)
        latency = bench(draft, steps=_TIMED_STEPS // (5 if plan.spec.kind == "online" else 1))
        node = "central" if plan.spec.links > 1 else "df"
        cost = complexity(draft, device=devices, budget=budget, relays=plan.relays, node=node)
        say("Selecting relays")
        selection = _selection(plan, {name: load(draft / name) for name in latency["exports"]})
        files = files_in(draft)

    result: Result = {
        "out": str(folder),
        "page": str(folder / PAGE_FILE),
        **describe(plan, predictor),
        "exports": exported["exports"],
        "left_out": exported["left_out"],
        "bench": latency,
        "complexity": cost | {"model": str(folder), "onnx_file": str(folder / "model.onnx")},
        **selection,
        "ship": what_to_ship(plan, selection["stress"], folder, chips, options),
        "command": command_line("run", {**options, "out": out}),
        "versions": _versions(),
    }
    if given:
        result["warnings"] += mismatches(given.model.card, plan.source, plan.spec.horizon)
    files[PAGE_FILE] = page(title(result), view(result)).encode(errors="replace")
    publish(folder, files)
    if not given:
        (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
    return cast(RunResult, result)


def _given(model: AnyPath | None) -> Predictor | None:
    if model is None:
        return None
    if kind_of(Path(model)) != "trained":
        raise InputError(
            f"{model} is an export, and --predictor needs a folder that `train` or `import` wrote. "
            "For an ONNX file of your own, run `prs-edge import` first"
        )
    return load_predictor(Path(model))


def _selection(plan: Plan, runtimes: dict[str, Runtime]) -> Result:
    """Every export in DF; in AF, under stress and over a range, the one that would ship."""
    shipped = next(name for name in _BEST_TO_SHIP if name in runtimes)
    if plan.spec.kind == "online":  # the interpreters would take minutes over its warm-up
        runtimes = {name: x for name, x in runtimes.items() if x.engine == "C" or name == shipped}
    baselines, source = rivals(plan), plan.source
    few = {shipped: runtimes[shipped]} | {name: baselines[name] for name in ("wiener", "constant")}
    frames = _FRAMES * 8 // max(plan.relays, 8)
    return {
        "shipped": shipped,
        "df": evaluate(plan, runtimes | baselines, "df", frames),
        "trace": trace(plan, runtimes[shipped]),
        "stress": stress(plan, shipped, runtimes[shipped], baselines),
        "af": evaluate(plan, few, "af", frames) if can_amplify(plan) else None,
        "adaptation": adaptation(runtimes[shipped], source, plan.relays, plan.seed)
        if isinstance(source, Channel) and source.is_range
        else None,
    }


def _versions() -> dict[str, str]:
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    installed = {name: package.version for name, package in found.items() if package}
    return {"python": platform.python_version(), **installed}
