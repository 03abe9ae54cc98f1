"""How soon a predictor is itself again after its channel changes at once."""

import math

import numpy as np

from prs_edge.channel.fading import Channel, Reception
from prs_edge.relay.monte_carlo.conditional import pooled_snr_db
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import LEAST_WARMUP, Scheme
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import wiener
from prs_edge.runtime.forecaster import Forecaster
from prs_edge.types import Array, Result

_WINDOW_FRAMES, _WINDOWS_BEFORE, _WINDOWS_AFTER = 50, 2, 16
_RECOVERED_DB = 1.0


def recovery(
    model: Runtime, before: Channel, after: Channel, relays: int, frames: int, seed: int = 0
) -> Result:
    """The loss over time as one channel gives way to another, with `frames` in each window.

    The Wiener filter has seen the new channel all along, so it sets the bar from the first frame.
    """
    horizon, windows = model.horizon, np.arange(-_WINDOWS_BEFORE, _WINDOWS_AFTER)
    lead, length = max(model.warmup, LEAST_WARMUP) + horizon, len(windows) * _WINDOW_FRAMES
    later, rng = _WINDOWS_AFTER * _WINDOW_FRAMES, np.random.default_rng(seed)
    links = relays * math.ceil(frames / _WINDOW_FRAMES)
    old, new = (channel.draw(rng, lead + length, links) for channel in (before, after))

    def joined(first: Array, second: Array) -> Array:
        return np.concatenate([first[:-later], second[-later:]])

    def held(forecaster: Forecaster, run: Reception) -> Array:
        scheme = Scheme(forecaster)
        return scheme.ranks(scheme.buffered(run, horizon))

    def needed_db(ranks: Array) -> Array:
        parts = (np.split(x[-length:], len(windows)) for x in (ranks, truth))
        pairs = zip(*parts, strict=True)
        return np.array([pooled_snr_db(Scenario(relays), after, *pair) for pair in pairs])

    lost = None if old.lost is None or new.lost is None else joined(old.lost, new.lost)
    changed = new._replace(estimates=joined(old.estimates, new.estimates), lost=lost)
    truth = joined(old.truth, new.truth)
    bar = joined(held(wiener(before, horizon), old), held(wiener(after, horizon), new))
    loss_db = needed_db(joined(held(model, old), held(model, changed))) - needed_db(bar)
    window_s = _WINDOW_FRAMES / after.sample_rate_hz
    last_bad = max([-1, *windows[loss_db > _RECOVERED_DB]])
    return {
        "time_s": ((windows + 0.5) * window_s).tolist(),
        "loss_db": loss_db.tolist(),
        "within_1_db_s": None if last_bad == windows[-1] else float((last_bad + 1) * window_s),
    }
