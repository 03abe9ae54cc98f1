"""Which predictor to ship: the model, a baseline in its place, or none."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from prs_edge.cost.board import Board
from prs_edge.cost.protocols import links_at
from prs_edge.evaluation.baselines import DRAW_DB, SIMPLE, WORTHWHILE_DB
from prs_edge.evaluation.table import Candidate, Row
from prs_edge.families.spec import Spec
from prs_edge.options.channel import ChannelOptions, options_of
from prs_edge.options.commands import RunOptions, command_line
from prs_edge.options.declare import pick
from prs_edge.options.training import ShapeOptions
from prs_edge.ready_made import ROBUST
from prs_edge.relay.grid import HIGHEST_DB
from prs_edge.results import Contender, Shipping, Stress, StressCase
from prs_edge.training.plan import Plan
from prs_edge.types import Result

MODEL = "model"
_IDEAL = {
    "doppler_hz",
    "sample_rate_hz",
    "pilot_snr_db",
    "rician_k",
    "los_doppler_hz",
    "propagation",
}


def stress_result(
    rows: Sequence[Row], candidates: Mapping[str, Candidate], export: str, board: Board
) -> Stress:
    """The table of a model's `export` and its rivals, with what each takes of the board."""
    contenders: dict[str, Contender] = {}
    for name, candidate in candidates.items():
        if candidate.predictor:
            spec, is_float = candidate.predictor.spec, name == MODEL and "quant" not in export
            contenders[name] = {
                "name": _name(name, spec),
                "title": spec.family.title(spec),
                "layers": spec.stack,
                "taps": spec.taps,
                "can_ship": not candidate.is_told,
                "devices": board.loads(spec, "float" if is_float else "quant"),
            }
    design, choices = rows[0].case, [name for name, x in contenders.items() if x["can_ship"]]
    rate_hz = design.source.channel.sample_rate_hz
    return {
        "export": export,
        "metric": design.source.metric,
        "wiener_length": contenders["wiener"]["taps"] + 1,
        "candidates": contenders,
        "cases": [_case(row, list(candidates), choices) for row in rows],
        "relays": design.scenario.relays,
        "is_ideal": design.source.channel.differs_in() <= _IDEAL,
        "horizon_ms": 1000 * design.scenario.horizon / rate_hz,
        "devices": [device.name for device in board.devices],
        "node": board.node,
        "links": links_at(board.node, board.relays),
        "rate_hz": rate_hz,
        "budget": board.budget,
    }


def best_of(
    names: Iterable[str], cases: Sequence[StressCase], allowance_db: float = 0
) -> str | None:
    """The best of those `names` that gain anything on the design, which is the first case.

    The baselines settle it among themselves, and the later one wins a draw. The best of them then
    meets the model, which wins a draw. So a baseline that is chosen is chosen again once it is the
    model. The model may be behind by `allowance_db`.
    """
    gaining = [name for name in names if cases[0]["gain_db"][name] >= WORTHWHILE_DB]
    best = None
    for name in sorted(gaining, key=lambda name: name == MODEL):
        if not (best and _beats(best, name, cases, allowance_db * (name == MODEL))):
            best = name
    return best


def what_to_ship(
    stress: Stress, out: Path, commands: Mapping[str, str], allowance_db: float = 0
) -> Shipping:
    """The best candidate that fits a device, for a model in `out`. `commands` make the others."""
    candidates, cases = stress["candidates"], stress["cases"]
    # The cheapest comes last, so that it wins a draw.
    choices = sorted(cases[0]["gain_db"], key=lambda x: -candidates[x]["devices"][0]["cycles"])
    fitting = [name for name in choices if any(x["fits"] for x in candidates[name]["devices"])]
    best, chosen = (best_of(names, cases, allowance_db) for names in (choices, fitting))
    ship: Shipping = {
        "choice": None,
        "candidate": chosen,
        "path": None,
        "misses": [],
        "reason": None if chosen else "over budget" if best else "no gain",
        "instead": None,
    }
    if other := next((name for name in (chosen, best) if name and name != MODEL), None):
        ship["instead"] = {"candidate": other, "command": commands[other], **candidates[other]}
    if chosen:
        ship["choice"] = MODEL if chosen == MODEL else candidates[chosen]["name"]
        within = stress["export"] if chosen == MODEL else f"{ship['choice']}/c/quant"
        ship["path"] = str(out / within)
        ship["misses"] = [x["title"] for x in candidates[chosen]["devices"] if not x["fits"]]
    return ship


def command_for(
    key: str, spec: Spec, plan: Plan, board: Board, out: Path, options: Mapping[str, Any]
) -> str:
    """The same job on the candidate `key`, with all that a model or a preset had set."""
    replaced = {"init", "predictor", "steps", *pick(ShapeOptions, options)}
    taps = spec.taps if spec.family.fills_window else None
    shape = {"predictor": key} if key == ROBUST else {"layers": spec.stack, "taps": taps}
    settled: Result = {"features": spec.features, "horizon": spec.horizon, "relays": plan.relays}
    settled["node"] = None if board.node == "df" else board.node
    if options["csi"] is None:
        replaced |= set(pick(ChannelOptions, options))
        settled |= options_of(vars(plan.source.channel))
        if spec.reads.has_phase:
            del settled["features"]
    kept = {name: x for name, x in pick(RunOptions, options).items() if name not in replaced}
    return command_line("run", {**shape, **kept, **settled, "out": out / _name(key, spec)})


def _name(key: str, spec: Spec) -> str:
    """What a candidate and its folder are called. Only robust's layers make no name."""
    return key if key == ROBUST else spec.stack


def _case(row: Row, names: list[str], choices: list[str]) -> StressCase:
    """A gain is over the best forecast that needs no predictor. Outdated CSI has a released key."""
    keys = {name: name for name in (*names, "ostc", "perfect")} | {"outdated": "ors"}
    known = {x: HIGHEST_DB if (db := row.db(x)) is None else db for x in keys.values()}
    bar_db = min(db for name, db in known.items() if name in SIMPLE)
    return {
        "kind": row.case.kind,
        "name": row.case.name,
        "options": row.case.options,
        "db": {key: row.db(name) for key, name in keys.items()},
        "interval_db": {key: row.interval_db(name) for key, name in keys.items()},
        "gain_db": {name: bar_db - known[name] for name in choices},
    }


def _beats(rival: str, holder: str, cases: Sequence[StressCase], allowance_db: float) -> bool:
    """The design decides if one is clearly ahead there, and otherwise the mean of all cases."""
    leads_db = [case["gain_db"][rival] - case["gain_db"][holder] for case in cases]
    if not -WORTHWHILE_DB <= leads_db[0] <= max(WORTHWHILE_DB, allowance_db):
        return leads_db[0] > 0
    return bool(np.mean(leads_db) > max(DRAW_DB, allowance_db))
