"""How one predictor fares across a range of channels, and after the channel changes under it.

Every loss is in the SNR that DF outage 1e-3 needs, against the 64-tap Wiener filter that is told
the Doppler and the noise and runs on the same fading.
"""

import math
from dataclasses import replace

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.evaluation.observation import observe_channel
from prs_edge.progress import progress
from prs_edge.relay.monte_carlo.simulator import required_snr_db
from prs_edge.runtime import baselines
from prs_edge.runtime.base import Runtime
from prs_edge.types import Array, Result

LEVELS_DB = (-20, 20)
RICIAN_K = 4.0
_STREAM = 0xADA97  # keeps this fading apart from training's
_DOPPLER_POINTS, _PILOT_POINTS = 12, 5
_MAP_LINKS, _MAP_FRAMES = 64, 3000
_CHANGE_LINKS, _WINDOW_FRAMES, _WINDOWS_BEFORE, _WINDOWS_AFTER = 1024, 50, 2, 16
_RECOVERED_DB = 1.0


def adaptation(model: Runtime, source: Channel, relays: int, seed: int = 0) -> Result:
    """The map of losses over the range, the same at other levels, and recovery after changes."""
    rng = np.random.default_rng([_STREAM, seed])
    dopplers_hz, pilots_db = source.grid(_DOPPLER_POINTS, _PILOT_POINTS)
    channels = [source.at(hz, db) for db in pilots_db for hz in dopplers_hz]
    found = [
        score_channel(model, channel, relays, rng)
        for channel in progress(channels, "Mapping the range", len(channels))
    ]

    def column(key: str, reference: str) -> Array:
        return np.array([point[key] - point[reference] for point in found])

    loss_db = column("model", "wiener")
    few = channels[:: _DOPPLER_POINTS // 2 - 1]
    rician = [score_channel(model, _rician(c), relays, rng) for c in few]
    return {
        "doppler_hz": dopplers_hz,
        "pilot_snr_db": [db if math.isfinite(db) else None for db in pilots_db],
        "loss_db": loss_db.reshape(len(pilots_db), -1).tolist(),
        "mean_loss_db": float(loss_db.mean()),
        "worst_loss_db": float(loss_db.max()),
        "worst_behind_outdated_db": float(column("model", "outdated").max()),
        "worst_level_cost_db": {
            f"{db:+}": float(column(f"{db:+}", "model").max()) for db in LEVELS_DB
        },
        "worst_rician_loss_db": max(point["model"] - point["wiener"] for point in rician),
        "changes": _changes(model, source, relays, rng),
    }


def score_channel(
    model: Runtime, channel: Channel, relays: int, rng: np.random.Generator
) -> dict[str, float]:
    """The dB that the model needs, also at each of LEVELS_DB, and that two baselines need."""
    horizon, links = model.horizon, relays * math.ceil(_MAP_LINKS / relays)
    seen = observe_channel(channel, rng, horizon, _warmup(model), _MAP_FRAMES, links)
    return {
        "model": seen.required_snr_db(model, relays),
        "wiener": seen.required_snr_db(baselines.wiener(channel, horizon), relays),
        "outdated": seen.required_snr_db(baselines.outdated(horizon), relays),
        **{f"{db:+}": seen.amplified(db).required_snr_db(model, relays) for db in LEVELS_DB},
    }


def recovery(
    model: Runtime,
    before: tuple[Channel, float],
    after: tuple[Channel, float],
    relays: int,
    rng: np.random.Generator,
) -> Result:
    """The loss over time as one (channel, level in dB) gives way to another, unrelated one.

    The Wiener filter has seen the new channel all along, so it sets the bar from the first frame.
    """
    horizon, links = model.horizon, relays * math.ceil(_CHANGE_LINKS / relays)
    warmup, windows = _warmup(model) + horizon, np.arange(-_WINDOWS_BEFORE, _WINDOWS_AFTER)
    frames, early = len(windows) * _WINDOW_FRAMES, _WINDOWS_BEFORE * _WINDOW_FRAMES
    old, new = (
        observe_channel(channel, rng, horizon, warmup, frames, links).amplified(level_db)
        for channel, level_db in (before, after)
    )
    change = warmup + early

    def joined(first: Array, second: Array, row: int = early) -> Array:
        return np.concatenate([first[:row], second[row:]])

    changed = replace(
        new,
        estimates=joined(old.estimates, new.estimates, change),
        lost=None if old.lost is None or new.lost is None else joined(old.lost, new.lost, change),
    )
    forecast = joined(old.forecasts(model), changed.forecasts(model))
    bar = joined(
        old.forecasts(baselines.wiener(before[0], horizon)),
        new.forecasts(baselines.wiener(after[0], horizon)),
    )
    by_window = (np.split(x, len(windows)) for x in (forecast, bar, joined(old.truth, new.truth)))
    loss_db = [
        required_snr_db(ours, truth, relays) - required_snr_db(best, truth, relays)
        for ours, best, truth in zip(*by_window, strict=True)
    ]
    window_s = _WINDOW_FRAMES / after[0].sample_rate_hz
    last_bad = max([-1, *windows[np.array(loss_db) > _RECOVERED_DB]])
    return {
        "time_s": ((windows + 0.5) * window_s).tolist(),
        "loss_db": loss_db,
        "within_1_db_s": None if last_bad == windows[-1] else float((last_bad + 1) * window_s),
    }


def _changes(model: Runtime, source: Channel, relays: int, rng: np.random.Generator) -> Result:
    """Changes between the ends of the range, with pilots in its middle."""
    slow, fast = (replace(source.nominal, doppler_hz=hz) for hz in spans.ends(source.doppler_hz))
    changes = {f"level {db:+} dB": ((fast, 0), (fast, db)) for db in LEVELS_DB}
    for old, new in ((slow, fast), (fast, slow)) if slow != fast else ():
        changes[f"{old.doppler_hz:g} to {new.doppler_hz:g} Hz"] = ((old, 0), (new, 0))
    cases = progress(changes.items(), "Changing the channel", len(changes))
    return {name: recovery(model, *change, relays, rng) for name, change in cases}


def _rician(channel: Channel) -> Channel:
    """3GPP's models set their own line of sight, so Jakes's scatter stands in for them."""
    propagation = "jakes" if channel.is_3gpp else channel.propagation
    return replace(channel, rician_k=RICIAN_K, propagation=propagation)


def _warmup(model: Runtime) -> int:
    return max(model.warmup, baselines.WIENER_LENGTH)
