"""3GPP TR 38.901's CDL and UMa models from Sionna, as flat fading between two plain antennas."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy

from prs_edge.errors import InputError
from prs_edge.types import Array

MODELS = ("cdl-a", "cdl-b", "cdl-c", "cdl-d", "cdl-e", "uma")
CARRIER_HZ = 3.5e9  # it sets UMa's angular spreads; the speed is then chosen to give the Doppler
_DELAY_SPREAD_S = 100e-9  # CDL needs one, but flat fading does not depend on it
_OVERSAMPLING = 3.0  # Sionna's samples in one period of the maximum Doppler
_HALF_KERNEL, _KERNEL_BETA = 12, 12.0  # interpolation errors stay below -90 dB
_SAMPLES_AT_ONCE = 4096  # over all links: Sionna holds some 500 rays for each in memory

Sampler = Callable[[int, float], Any]


def fading(rng: np.random.Generator, samples: int, dopplers: Array, model: str) -> Array:
    """Fading (samples, links), complex64, for each link's maximum Doppler in cycles a sample.

    Each link is a drop of its own, and moves in a random horizontal direction. Sionna is slow, so
    it gives a few samples in each Doppler period, and we interpolate between them.
    """
    times = np.arange(samples)[:, None] * dopplers * _OVERSAMPLING + _HALF_KERNEL
    steps = math.ceil(times.max(initial=0)) + _HALF_KERNEL + 1
    coarse = drops(rng, steps, len(dopplers), model, _OVERSAMPLING)
    return interpolated(coarse, times[:, :1] if np.ptp(dopplers) == 0 else times)


def drops(rng: np.random.Generator, steps: int, links: int, model: str, rate_hz: float) -> Array:
    """Sionna's fading (steps, links) at a maximum Doppler of 1 Hz, summed over its delays."""
    if not find_spec("sionna"):
        raise InputError(f"--fading {model} needs Sionna: pip install sionna-no-rt")
    import torch
    from sionna.phy import config

    at_once, runs = max(_SAMPLES_AT_ONCE // steps, 1), []
    with torch.random.fork_rng(devices=[]):  # Sionna's seed is also PyTorch's
        config.seed = int(rng.integers(2**32))
        for done in range(0, links, at_once):
            heading = rng.uniform(0, 2 * np.pi, min(at_once, links - done))
            directions = np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=1)
            velocities = torch.from_numpy(directions * scipy.constants.c / CARRIER_HZ)
            paths, _ = _sampler(model, velocities)(steps, rate_hz)
            runs.append(paths.sum(dim=-2).reshape(-1, steps).numpy())
    return np.asarray(np.concatenate(runs).T, np.complex64)


def interpolated(coarse: Array, times: Array) -> Array:
    """Band-limited `coarse` (steps, links) at fractional `times` (samples, links or 1)."""
    whole = times.astype(np.intp)
    fine = np.zeros((len(times), coarse.shape[1]), np.complex64)
    for offset in range(1 - _HALF_KERNEL, _HALF_KERNEL + 1):
        distance = whole + offset - times
        kaiser = scipy.special.i0(_KERNEL_BETA * np.sqrt(1 - (distance / _HALF_KERNEL) ** 2))
        weight = (np.sinc(distance) * kaiser / scipy.special.i0(_KERNEL_BETA)).astype(np.float32)
        fine += weight * np.take_along_axis(coarse, whole + offset, axis=0)
    return fine


def _sampler(model: str, velocities: Any) -> Sampler:
    """Sionna's downlink model for outdoor terminals with these velocities (links, 3) in m/s."""
    from sionna.phy.channel import gen_single_sector_topology, tr38901

    links, where = len(velocities), {"precision": "double", "device": "cpu"}
    antenna = tr38901.Antenna("single", "V", "omni", CARRIER_HZ, **where)
    if model != "uma":
        letter = model[-1].upper()
        cdl = tr38901.CDL(
            letter, _DELAY_SPREAD_S, CARRIER_HZ, antenna, antenna, ut_velocity=velocities, **where
        )
        return lambda steps, rate_hz: cdl(links, steps, rate_hz)
    small_scale = {"enable_pathloss": False, "enable_shadow_fading": False}
    uma = tr38901.UMa(CARRIER_HZ, "low", antenna, antenna, "downlink", **small_scale, **where)
    terminals, stations, *_, indoors = gen_single_sector_topology(
        links, 1, "uma", indoor_probability=0.0, **where
    )
    upright = 0 * terminals  # a tilted antenna would lose power to polarization
    uma.set_topology(terminals, stations, upright, upright, velocities[:, None], indoors)
    return lambda steps, rate_hz: uma(steps, rate_hz)
