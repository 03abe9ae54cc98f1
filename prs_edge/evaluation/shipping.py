"""Which predictor to ship: the model, a baseline in its place, or none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.cost.budget import PASSING, Duty, verdict
from prs_edge.cost.cycles import estimate
from prs_edge.cost.profile import Device
from prs_edge.evaluation.baselines import DRAW_DB, WORTHWHILE_DB
from prs_edge.evaluation.online import online_spec
from prs_edge.families.spec import Layer, Spec
from prs_edge.options.channel import ChannelOptions, options_of
from prs_edge.options.commands import RunOptions, command_line
from prs_edge.options.declare import pick
from prs_edge.options.training import ShapeOptions
from prs_edge.training.options import Plan
from prs_edge.types import Result


def better_predictor(cases: Sequence[Result], allowance_db: float = 0) -> str | None:
    """`model`, `online` or `wiener`, or None if none gains anything on the channel of the design.

    That channel decides if one of them is clearly ahead there. Otherwise `online` wins if it is
    ahead over all the cases. The model may be behind by `allowance_db`.
    """
    design = cases[0]["gain_db"]
    if max(design.values()) < WORTHWHILE_DB:
        return None
    clear_db = max(WORTHWHILE_DB, allowance_db)
    others_db = max(db for name, db in design.items() if name != "wiener")
    if design.get("wiener", others_db) > others_db + clear_db:
        return "wiener"
    if "online" not in design:
        return "model"
    leads_db = [case["gain_db"]["online"] - case["gain_db"]["model"] for case in cases]
    if not -WORTHWHILE_DB <= leads_db[0] <= clear_db:
        return "online" if leads_db[0] > 0 else "model"
    return "online" if np.mean(leads_db) > max(DRAW_DB, allowance_db) else "model"


def what_to_ship(
    plan: Plan, stress: Result, out: Path, devices: Sequence[Device], options: Mapping[str, Any]
) -> Result:
    """The choice and its file, after the `stress` of a model in `out`.

    Where a baseline does better, `instead` has its loads and the command that makes it. It is not
    chosen if it is over the budget on all of `devices`, unless the model gains nothing.
    """
    better = better_predictor(stress["cases"], options.get("max_loss", 0))
    own = {"choice": "model", "path": str(out / stress["export"]), "instead": None}
    if better is None or better == "model":
        return own if better else dict.fromkeys(own)
    spec = online_spec(plan.spec)
    if better == "wiener":
        spec = replace(spec, layers=(Layer("ar"),), taps=stress["wiener_length"] - 1)
    folder, duty = out / spec.stack, Duty(spec.sample_rate_hz, 1, options["budget"], False)
    loads = [_load(spec, device, duty) for device in devices]
    instead = {
        "layers": spec.stack,
        "command": _command(plan, spec, folder, options),
        "devices": loads,
    }
    if any(x["fits"] for x in loads) or stress["cases"][0]["gain_db"]["model"] < WORTHWHILE_DB:
        return {"choice": spec.stack, "path": str(folder / "c" / "quant"), "instead": instead}
    return own | {"instead": instead}


def _load(spec: Spec, device: Device, duty: Duty) -> Result:
    step = estimate(spec, device)
    return {
        "title": device.title,
        "load": duty.load(step.cycles, step.clock_mhz),
        "label": step.label,
        "fits": verdict(step, device, duty) in PASSING,
    }


def _command(plan: Plan, spec: Spec, folder: Path, options: Mapping[str, Any]) -> str:
    """The same job with `spec` as the predictor, and all that a model or a preset had set."""
    replaced = {"init", "predictor", "steps", *pick(ShapeOptions, options)}
    shape = {"layers": spec.stack, "taps": None if spec.kind == "online" else spec.taps}
    settled: Result = {"features": spec.features, "horizon": spec.horizon, "relays": plan.relays}
    if isinstance(plan.source, Channel):
        replaced |= set(pick(ChannelOptions, options))
        settled |= options_of(vars(plan.source))
        if spec.features == "complex":
            del settled["features"]
    kept = {name: x for name, x in pick(RunOptions, options).items() if name not in replaced}
    return command_line("run", {**shape, **kept, **settled, "out": folder})
