"""How one predictor fares across a range of channels, and after the channel changes under it.

Every loss is in the SNR that DF outage 1e-3 needs, against the 64-tap Wiener filter that is told
the Doppler and the noise and runs on the same fading.
"""

import math
from dataclasses import replace

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.evaluation.table import Candidate, Case, Trial, score_table
from prs_edge.options.channel import MOST_LEVEL_DB
from prs_edge.progress import progress
from prs_edge.relay.grid import HIGHEST_DB
from prs_edge.relay.monte_carlo.recovery import recovery
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import outdated, wiener
from prs_edge.sources.simulated import Simulated
from prs_edge.types import Array, Result

LEVELS_DB = (-20, 20)
RICIAN_K = 4.0
_DOPPLER_POINTS, _PILOT_POINTS = 12, 5
_MAP_SHARE, _WINDOW_SHARE = 1 / 8, 1 / 32  # of the frames, for a point and for a moment


def adaptation(model: Runtime, source: Channel, relays: int, trial: Trial) -> Result:
    """The map of losses over the range, the same at other levels, and recovery after changes."""
    dopplers_hz, pilots_db = source.grid(_DOPPLER_POINTS, _PILOT_POINTS)
    channels = [source.at(hz, db) for db in pilots_db for hz in dopplers_hz]
    found = needed_db(model, channels, relays, trial)
    loss_db, cost_db = found["model"] - found["wiener"], {}
    for db in LEVELS_DB:
        moved = needed_db(model, [at_level(each, db) for each in channels], relays, trial, False)
        cost_db[f"{db:+}"] = float(np.max(moved["model"] - found["model"]))
    few = channels[:: _DOPPLER_POINTS // 2 - 1]
    rician = needed_db(model, list(map(_rician, few)), relays, trial)
    return {
        "doppler_hz": dopplers_hz,
        "pilot_snr_db": [db if math.isfinite(db) else None for db in pilots_db],
        "loss_db": loss_db.reshape(len(pilots_db), -1).tolist(),
        "mean_loss_db": float(loss_db.mean()),
        "worst_loss_db": float(loss_db.max()),
        "worst_behind_outdated_db": float(np.max(found["model"] - found["outdated"])),
        "worst_level_cost_db": cost_db,
        "worst_rician_loss_db": float(np.max(rician["model"] - rician["wiener"])),
        "changes": _changes(model, source, relays, trial),
    }


def needed_db(
    model: Runtime, channels: list[Channel], relays: int, trial: Trial, with_rivals: bool = True
) -> dict[str, Array]:
    """The SNR that `model`, `wiener` and `outdated` need on each channel: columns of the table."""
    horizon, cases = model.horizon, []
    for channel in channels:
        told = {"wiener": wiener(channel, horizon), "outdated": outdated(horizon)}
        case = Case(Simulated(channel), Scenario(relays, horizon=horizon), share=_MAP_SHARE)
        cases.append(replace(case, told=told) if with_rivals else case)
    trial = replace(trial, lead=model.warmup + 1, alone=True)
    rows = score_table({"model": Candidate(model)}, cases, trial, "Mapping the range")
    return {
        name: np.nan_to_num(np.array([row.db(name) for row in rows], float), nan=HIGHEST_DB)
        for name in rows[0].comparison["schemes"]
    }


def at_level(channel: Channel, db: float) -> Channel:
    """The same channel behind a receiver with more gain, as far as our limit allows."""
    low_db, high_db = np.clip(np.add(channel.levels_db, db), -MOST_LEVEL_DB, MOST_LEVEL_DB)
    return replace(channel, level_range_db=(low_db, high_db))


def _changes(model: Runtime, source: Channel, relays: int, trial: Trial) -> Result:
    """Changes between the ends of the range, with pilots in its middle."""
    slow, fast = (replace(source.nominal, doppler_hz=hz) for hz in spans.ends(source.doppler_hz))
    changes = {f"level {db:+} dB": (fast, at_level(fast, db)) for db in LEVELS_DB}
    for old, new in ((slow, fast), (fast, slow)) if slow != fast else ():
        changes[f"{old.doppler_hz:g} to {new.doppler_hz:g} Hz"] = (old, new)
    frames = math.ceil(trial.frames * _WINDOW_SHARE)
    return {
        name: recovery(model, *change, relays, frames, trial.seed)
        for name, change in progress(changes.items(), "Changing the channel", len(changes))
    }


def _rician(channel: Channel) -> Channel:
    """3GPP's models set their own line of sight, so Jakes's scatter stands in for them."""
    propagation = "jakes" if channel.is_3gpp else channel.propagation
    return replace(channel, rician_k=RICIAN_K, propagation=propagation)
