"""Everything, from training to the page."""

import platform
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Unpack

from prs_edge.api.bench import bench
from prs_edge.api.complexity import complexity
from prs_edge.api.judging import Draft, Instead, drafted, judge, publish_all
from prs_edge.api.train import (
    CHECKPOINT_FILE,
    PAGE_FILE,
    announce_replacement,
    fit_in,
    train_result,
)
from prs_edge.channel.fading import Channel
from prs_edge.cost.board import Board
from prs_edge.cost.devices import DEFAULT_DEVICES, load_devices
from prs_edge.errors import InputError
from prs_edge.evaluation.adaptation import adaptation
from prs_edge.evaluation.design import as_designed, rivals_to_ship, trace
from prs_edge.evaluation.mismatches import mismatches
from prs_edge.evaluation.table import Candidate, Trial, default_frames, score_row
from prs_edge.exporters.everything import claim_exports
from prs_edge.exporters.loading import is_ready_made, kind_of, load
from prs_edge.families.spec import Spec
from prs_edge.files import claim, turn
from prs_edge.models.model import Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor
from prs_edge.options.commands import RunOptions, command_line
from prs_edge.options.cost import BoardOptions
from prs_edge.options.declare import each, pick, with_options
from prs_edge.options.training import PlanOptions
from prs_edge.progress import say
from prs_edge.ready_made import ready_made
from prs_edge.report.page import page
from prs_edge.report.run import title, view
from prs_edge.results import RunResult
from prs_edge.sources.opening import open_source
from prs_edge.training.plan import Plan, make_plan, plan_around
from prs_edge.types import AnyPath

_BEST_TO_SHIP = ("c/quant", "model.quant.onnx", "c/float", "model.onnx")
_TIMED_STEPS, _FEW_TIMED_STEPS = 5000, 1000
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
    radios that it was not made for, and `ship` names the export to ship after that, which is then
    in `out`. Earlier results in `out` stay as they are until all of the new ones are ready.

    >>> found = prs_edge.run("out", doppler=50, device="c6748", budget=0.05)  # doctest: +SKIP
    >>> found["complexity"]["fits"], found["page"]  # doctest: +SKIP
    (True, 'out/report.html')
    """
    folder, (given, plan) = Path(out), _planned(options)
    chips = load_devices(each(options["device"]) or DEFAULT_DEVICES)
    board, prefix = Board.of(chips, options, plan.spec, plan.relays), options["prefix"]
    with turn(folder):
        claim([folder / MODEL_FILE, folder / PAGE_FILE])
        claim_exports(folder, prefix)
        if given:
            announce_replacement(folder, given)
        predictor = given or fit_in(folder, plan)
        say("Exporting, timing and counting")
        with drafted(predictor, prefix) as draft:
            result, instead = _assessed(folder, plan, draft, board, options)
        if given:
            result["warnings"] += mismatches(given.model.card, plan.source, plan.spec.horizon)

        def make_page() -> str:
            return page(title(dict(result)), view(dict(result)))

        spent = [] if given else [CHECKPOINT_FILE]
        publish_all(folder, draft, instead, prefix, result["warnings"], make_page, spent)
    return result


def _assessed(
    folder: Path, plan: Plan, draft: Draft, board: Board, options: RunOptions
) -> tuple[RunResult, Instead]:
    """The result, and the baseline that is chosen in place of the model, if one is."""
    predictor, channel = draft.predictor, plan.source.channel
    is_slow = plan.spec.family.is_slow_to_interpret
    latency = bench(draft.folder, steps=_FEW_TIMED_STEPS if is_slow else _TIMED_STEPS)
    runtimes = {name: load(draft.folder / name) for name in latency["exports"]}
    settings = pick(BoardOptions, {**options, "node": board.node})
    cost = complexity(draft.folder, device=options["device"], relays=plan.relays, **settings)
    cost["model"], cost["onnx_file"] = str(folder), str(folder / "model.onnx")

    say("Selecting relays")
    shipped = next(name for name in _BEST_TO_SHIP if name in runtimes)
    candidates = {
        name: Candidate(runtime, predictor)
        for name, runtime in runtimes.items()
        if runtime.engine == "C" or name == shipped or not is_slow
    } | rivals_to_ship(plan, predictor)
    trial = Trial(options["frames"] or default_frames(plan.relays), plan.seed)
    design = score_row(candidates, as_designed(plan), trial)
    stress, ship, instead = judge(plan, design, candidates, shipped, trial, board, folder, options)
    af = over_range = None
    if plan.source.links >= 2 * plan.relays:  # AF forecasts both hops
        few = {name: candidates[name] for name in (shipped, "wiener", "constant")}
        af = score_row(few, as_designed(plan, "af"), trial).comparison
    if channel.is_range:
        over_range = adaptation(runtimes[shipped], channel, plan.relays, trial)
    warnings = list(cost["warnings"])
    result: RunResult = {
        **train_result(folder, plan, predictor, design.comparison, warnings),
        "page": str(folder / PAGE_FILE),
        "ship": ship,
        "shipped": shipped,
        "stress": stress,
        "exports": draft.checks["exports"],
        "left_out": draft.checks["left_out"],
        "bench": latency,
        "complexity": cost,
        "af": af,
        "adaptation": over_range,
        "trace": trace(plan.source, runtimes[shipped], plan.seed),
        "command": command_line("run", {**options, "out": folder}),
        "versions": _versions(),
    }
    return result, instead


def _planned(options: RunOptions) -> tuple[Predictor | None, Plan]:
    """The model that is given, if one is, and the plan."""
    if (model := options["predictor"]) is None:
        return None, make_plan(**pick(PlanOptions, options))
    if is_ready_made(model):
        source, horizon = open_source(options, Channel(), []), options["horizon"]
        source.check(Spec(taps=0, features=source.choose_features(False)[0], horizon=horizon))
        made = ready_made(model, source, horizon, options["features"], options["seed"])
        # Its defaults are those of the options, and not of what it was trained on.
        return made, plan_around(replace(made, source=source.describe()), options)
    if kind_of(Path(model)) != "trained":
        raise InputError(
            f"{model} is an export, and --predictor needs a folder that `train` or `import` wrote. "
            "For an ONNX file of your own, run `prs-edge import` first"
        )
    given = load_predictor(Path(model))
    return given, plan_around(given, options)


def _versions() -> dict[str, str]:
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    installed = {name: package.version for name, package in found.items() if package}
    return {"python": platform.python_version(), **installed}
