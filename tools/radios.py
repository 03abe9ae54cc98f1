"""The radios and traces that `online` and `robust` are held to, with the most that each may need.

Unless a radio says otherwise it has 100 Hz Doppler, offsets within ±50 Hz and pilots at 30 dB.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from prs_edge.channel.fading import Channel, Reception, complex_normal
from prs_edge.types import Array

USUAL = Channel(frequency_offset_hz=50)
_WAVES = 128
_UNLIKE_HZ, _UNLIKE_DB = (10, 30, 60, 80, 100, 120, 150, 200), (30, 25, 30, 20, 30, 15, 30, 30)
_WITHOUT_PHASE = 4  # of the unlike links


class Radio(NamedTuple):
    """`draw` takes a generator, samples and links. Links that are not `alike` come in eights.

    Where `online_db` is None, `online` must be no worse than the first one on the same fading.
    """

    draw: Callable[[np.random.Generator, int, int], Reception]
    online_db: float | None
    robust_db: float
    alike: bool = True


def drive(rng: np.random.Generator, samples: int, links: int) -> Reception:
    """A vehicle among plane waves that each fade in and out over 50 to 150 wavelengths.

    Its Doppler swings between 40 and 100 Hz in about 10 s, and it turns by up to 25° a second.
    """
    time_s, truth = np.arange(samples) / USUAL.sample_rate_hz, []

    def swing(period_s: float) -> Array:
        return np.asarray(np.sin(2 * np.pi * (time_s / period_s + rng.random())))

    for _ in range(links):
        wavelengths = (70 + 30 * swing(rng.uniform(8, 12))) / USUAL.sample_rate_hz
        heading = np.cumsum(np.radians(25) * swing(rng.uniform(5, 15))) / USUAL.sample_rate_hz
        place = np.cumsum(wavelengths * np.exp(1j * heading))
        direction, phase, birth = rng.random((3, _WAVES, 1))
        life = np.cumsum(wavelengths) / rng.uniform(50, 150, (_WAVES, 1)) + birth
        cycles = (place * np.exp(2j * np.pi * direction)).real + phase
        waves = np.sin(np.pi * life) ** 2 * np.exp(2j * np.pi * cycles)
        truth.append(waves.sum(axis=0) / np.sqrt(_WAVES * 3 / 8))
    return USUAL.receive(rng, USUAL.turned(rng, np.array(truth, np.complex64).T))


def unlike_links(rng: np.random.Generator, samples: int, links: int) -> Reception:
    """Networks of eight links with their own Doppler and pilots, of which one has no phase."""
    runs = [
        replace(
            USUAL, doppler_hz=hz, pilot_snr_db=db, phase_error_deg=180 * (k == _WITHOUT_PHASE)
        ).draw(rng, samples, links // 8)
        for k, (hz, db) in enumerate(zip(_UNLIKE_HZ, _UNLIKE_DB, strict=True))
    ]
    truth, estimates = (
        np.stack(x, 2).reshape(samples, -1) for x in zip(*(run[:2] for run in runs), strict=True)
    )
    return Reception.exact(estimates)._replace(truth=truth)


def magnitudes(rng: np.random.Generator, samples: int, links: int) -> Reception:
    """A radio with no phase, whose firmware gives each magnitude as the real part."""
    run = USUAL.draw(rng, samples, links)
    return run._replace(estimates=np.abs(run.estimates))


def _with(online_db: float | None, robust_db: float, **fields: Any) -> Radio:
    return Radio(replace(USUAL, **fields).draw, online_db, robust_db)


RADIOS = {
    "Clean": _with(15.2, 15.2),
    "A drive": Radio(drive, 14.7, 14.7),
    "Interference on 1 % of pilots": _with(15.6, 15.6, interference=0.01),
    "A phase jump every 200 samples": _with(16.1, 16.1, phase_jumps=0.005),
    "5 % lost, in bursts of 5": _with(16.4, 16.2, lost_pilots=0.05, loss_burst=5),
    "Lost when 10 dB under the mean": _with(16.2, 16.0, loss_threshold_db=10),
    "Unlike links": Radio(unlike_links, 17.7, 17.3, alike=False),
    "Phase walking 10° a sample": _with(None, 21.0, phase_noise_deg=10),
    "No phase: a random one for each sample": _with(None, 22.8, phase_error_deg=180),
    "No phase: magnitudes alone": Radio(magnitudes, None, 22.8),
}


def _in_bursts(rng: np.random.Generator, samples: int, links: int, length: int) -> Reception:
    """Interference as strong as the link hits 1 % of the pilots, so many in a row."""
    run, starts = USUAL.draw(rng, samples, links), rng.random((samples, links)) < 0.01 / length
    hit = np.any([np.roll(starts, delay, axis=0) for delay in range(length)], axis=0)
    return run._replace(estimates=run.estimates + hit * complex_normal(rng, hit.shape))


def _spoilt(
    spoil: Callable[[Array, Array], Array], rng: np.random.Generator, samples: int, links: int
) -> Reception:
    """`spoil` takes the estimates, and marks on 1 % of them."""
    run = USUAL.draw(rng, samples, links)
    return run._replace(estimates=spoil(run.estimates, rng.random((samples, links)) < 0.01))


# Radios that played no part in the tuning of `online`. Do not tune on them.
UNSEEN: dict[str, Callable[[np.random.Generator, int, int], Reception]] = {
    "1 % of estimates are 0, and not marked as lost": partial(_spoilt, lambda x, hit: x * ~hit),
    "1 % of estimates repeat the one before": partial(
        _spoilt, lambda x, hit: np.where(hit, np.roll(x, 1, axis=0), x)
    ),
    "A phase slip of 180° every 100 samples": partial(
        _spoilt, lambda x, hit: np.where(np.cumsum(hit, axis=0) % 2, -x, x)
    ),
    "An IQ imbalance, with its image 26 dB down": partial(
        _spoilt, lambda x, _: x + 0.05 * x.conj()
    ),
    "Interference on 1 % of pilots, 3 in a row": partial(_in_bursts, length=3),
    "Interference on 1 % of pilots, 10 in a row": partial(_in_bursts, length=10),
}


def _steps(rng: np.random.Generator, shape: tuple[int, int], apart: int) -> Array:
    """Levels in steps of 2 dB, which change once in so many samples."""
    levels = 10 ** (np.round(rng.normal(0, 2, shape)) / 10)
    return np.take_along_axis(levels, np.cumsum(rng.random(shape) < 1 / apart, axis=0), axis=0)


# Readings (time, links) on which no predictor may be much worse than the newest reading.
TRACES: dict[str, Callable[[np.random.Generator, tuple[int, int]], Array]] = {
    "frequent steps": partial(_steps, apart=20),
    "rare steps": partial(_steps, apart=500),
    "spikes": lambda rng, shape: 1 + rng.normal(0, 0.01, shape) + 5 * (rng.random(shape) < 0.005),
    "noise": complex_normal,
    "a random walk": lambda rng, shape: np.abs(2 + np.cumsum(rng.normal(0, 0.02, shape), axis=0)),
}
