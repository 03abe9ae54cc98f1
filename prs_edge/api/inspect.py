"""What was read from a recording, what its channel is like, and whether it can be predicted."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from prs_edge.errors import InputError, check_choice
from prs_edge.evaluation.predictability import Errors, baseline_errors, judge
from prs_edge.files import claim, write_files
from prs_edge.options.commands import InspectOptions
from prs_edge.options.declare import pick, with_options
from prs_edge.options.reading import ReadingOptions, ReadOptions
from prs_edge.predictor.features import COMPLEX, FEATURES, MAGNITUDE
from prs_edge.recordings import statistics
from prs_edge.recordings.dataset import open_dataset
from prs_edge.recordings.evidence import IN_DOUBT
from prs_edge.recordings.inputs import Inputs
from prs_edge.recordings.links import Links
from prs_edge.recordings.seams import Windows, seams_within, usual_length
from prs_edge.recordings.split import split_in_time
from prs_edge.report.figures import render
from prs_edge.report.inspect import plot, view
from prs_edge.report.page import page
from prs_edge.results import Fading, InspectResult
from prs_edge.sources.recorded import Recorded
from prs_edge.types import Array, Result

_HORIZONS = (1, 2, 3, 5, 10, 20, 50)
_PICTURES = (".png", ".svg", ".pdf")
# Estimates rest on a sample of a long recording. Only the power is taken over all of it.
_MOST_LINKS, _STRETCHES, _STRETCH_VALUES, _PART_VALUES, _LEAST_ROWS = 128, 4, 1 << 19, 1 << 16, 2048
_PLOTTED_LINKS, _PLOTTED_POINTS, _PLOTTED_FADES = 3, 256, 40
_LEAST_COHERENCE_TIMES, _MOST_STRETCHES = 100, 256


@with_options
def inspect(file: Inputs, **options: Unpack[InspectOptions]) -> InspectResult:
    """Say what a recording holds, and whether its channel can be predicted.

    `file` is a path, a folder, a pattern or an array (time, links) of complex estimates or
    magnitudes, or a list of them.

    >>> channel, rng = prs_edge.Channel(doppler_hz=50), np.random.default_rng(0)
    >>> csi = channel.estimate(rng, channel.fading(rng, 5000, 4))
    >>> prs_edge.inspect(csi, sample_rate=1000)["verdict"]
    'predictable'
    """
    horizon, features, out = options["horizon"], options["features"] or "auto", options["out"]
    if out is not None:
        check_choice("the extension of --out", Path(out).suffix.lower(), (".html", *_PICTURES))
        claim([Path(out)])
    reading = ReadOptions(**pick(ReadingOptions, options))
    recording = open_dataset(file, options["sample_rate"], reading, take_uneven=True)
    links, rate_hz, warnings = recording.links, recording.sample_rate_hz, [*recording.warnings]
    if recording.waived_refusal:
        warnings.append(
            f"Other commands will refuse this file: {recording.waived_refusal}. "
            "The figures here take the rows as evenly spaced."
        )
    powers = sum(np.square(np.abs(block), dtype=float).sum(axis=0) for block in links.blocks())
    link_powers = np.asarray(powers) / len(links)
    sampled = links.only(np.arange(0, len(links.names), -(-len(links.names) // _MOST_LINKS)))
    stretches = _stretches(sampled)
    is_complex = bool(np.iscomplexobj(stretches))
    if features == COMPLEX and not is_complex:
        raise InputError(f"{recording.name} holds no phase: use --features magnitude")
    is_coherent = statistics.has_coherent_phase(stretches)
    if features == "auto":
        features = COMPLEX if is_coherent else MAGNITUDE
    channel = _channel(stretches if is_coherent else np.abs(stretches), rate_hz)
    errors = baseline_errors(_sample(sampled, recording.name), features, horizon, _HORIZONS)
    judgement = judge(errors, horizon, not FEATURES[features].has_phase)
    if recording.warnings or recording.waived_refusal:
        judgement = judgement._replace(summary=f"{judgement.summary} {IN_DOUBT}")
    if judgement.verdict != "predictable":
        warnings.insert(0, judgement.summary)
    studied = len(stretches) * stretches.shape[1] // len(sampled.names)
    if (lag := channel["coherence_samples"]) and studied < _LEAST_COHERENCE_TIMES * lag:
        warnings.append(
            f"The estimates rest on about {studied / lag:.0f} coherence times, so they are "
            "rough. Record for longer, or keep fewer samples a second."
        )
    result: InspectResult = {
        "file": recording.name,
        "samples": len(links),
        "sequences": len(links.seams) + 1,
        "links": len(links.names),
        "link_names": list(links.names),
        "is_complex": is_complex,
        "sample_rate_hz": rate_hz,
        "mean_power": float(link_powers.mean()),
        "link_powers": link_powers.tolist(),
        "phase_coherence": statistics.phase_coherence(stretches) if is_complex else None,
        "has_coherent_phase": is_coherent,
        **channel,
        "features": features,
        "horizon": horizon,
        "baselines": [_baseline_row(row) for row in errors],
        "verdict": judgement.verdict,
        "summary": judgement.summary,
        "gain_over_constant_db": judgement.gain_over_constant_db,
        "gain_over_simple_db": judgement.gain_over_simple_db,
        "trace": _trace(next(links.sequences()), lag),
        "notes": list(recording.notes),
        "warnings": warnings,
        "out": None if out is None else str(out),
    }
    if out is not None:
        _write(Path(out), dict(result))
    return result


def _stretches(links: Links) -> Array:
    """The recording or, if it is long or has seams, stretches of it side by side as links."""
    most = max(_LEAST_ROWS, _STRETCH_VALUES // len(links.names))
    if len(links) <= _STRETCHES * most and not links.seams:
        return links.rows(0, len(links))
    rows = min(most, usual_length(len(links), links.seams))
    windows = Windows(len(links), links.seams, rows)
    count = min(_STRETCHES * most, len(links), _MOST_STRETCHES * rows) // rows
    starts = windows.first_rows(np.linspace(0, len(windows) - 1, count).astype(int))
    return np.hstack([links.rows(start, start + rows) for start in starts])


def _sample(links: Links, name: str) -> Recorded:
    """The recording or, if it is long, its start and the rows around the start of its test part."""
    rows = max(_LEAST_ROWS, _PART_VALUES // len(links.names))
    if len(links) <= 5 * rows:
        return Recorded(_near_one(links.rows(0, len(links))), name, seams=links.seams)
    test = split_in_time(len(links), links.seams).test.start
    test = min(max(test, 4 * rows), len(links) - rows)
    early, late = slice(0, 3 * rows), slice(test - rows, test + rows)
    later_seams = (early.stop + at for at in (0, *seams_within(links.seams, late)))
    csi = np.concatenate([links.rows(part.start, part.stop) for part in (early, late)])
    return Recorded(_near_one(csi), name, seams=(*seams_within(links.seams, early), *later_seams))


def _near_one(csi: Array) -> Array:
    """Scaled by a power of two, which changes no export's score, to a size that each can take."""
    return np.asarray(csi * 2.0 ** -math.frexp(float(np.abs(csi).max()))[1])


def _baseline_row(row: Errors) -> Result:
    """Outdated CSI has the released key `hold_db`."""
    errors = {f"{'hold' if name == 'ors' else name}_db": db for name, db in row.nmse_db.items()}
    lengths = {f"{name}_length": row.lengths[name] for name in ("average", "wiener")}
    return {"horizon": row.horizon, **errors, **lengths}


def _channel(csi: Array, rate_hz: float | None) -> Fading:
    found = (
        statistics.character(csi) if len(csi) >= statistics.LEAST_SAMPLES and csi.any() else None
    )

    def times(value: float | None, factor: float | None) -> float | None:
        return None if value is None or factor is None else value * factor

    doppler, lag = (found.doppler, found.coherence_samples) if found else (None, None)
    return {
        "noise_floor_db": 10 * math.log10(found.noise_power) if found else None,
        "rician_k": found.rician_k if found else None,
        "doppler_per_sample": doppler,
        "doppler_spread_hz": times(doppler, rate_hz),
        "doppler_shift_hz": times(found.doppler_centre, rate_hz) if found else None,
        "coherence_samples": lag,
        "coherence_time_s": times(lag, rate_hz and 1 / rate_hz),
        "spectrum": _spectrum(found) if found else None,
    }


def _spectrum(found: statistics.Character) -> Result:
    """Fewer points, from -0.5 to 0.5 cycles a sample, in dB."""
    points = min(_PLOTTED_POINTS, len(found.spectrum))
    levels = np.maximum(found.spectrum.reshape(points, -1).mean(axis=1), found.spectrum_floor / 100)
    return {
        "level_db": (10 * np.log10(levels)).round(2).tolist(),
        "floor_db": 10 * math.log10(found.spectrum_floor),
    }


def _trace(links: Links, coherence_samples: float | None) -> Result:
    """Magnitudes in dB of a few links from the start, over enough time to show some fades."""
    shown = links.only(np.unique(np.linspace(0, len(links.names) - 1, _PLOTTED_LINKS).astype(int)))
    rows = round(_PLOTTED_FADES * coherence_samples) if coherence_samples else _PLOTTED_POINTS
    stride = -(-min(rows, len(links)) // _PLOTTED_POINTS)
    sizes = np.abs(replace(shown, stored=shown.stored[:rows:stride]).rows(0, rows)).astype(float)
    levels = 20 * np.log10(np.maximum(sizes, statistics.root_mean_square(sizes) / 100))
    return {"names": list(shown.names), "stride": stride, "level_db": levels.T.round(2).tolist()}


def _write(path: Path, result: Result) -> None:
    suffix = path.suffix.lower()
    if suffix in _PICTURES:
        write_files({path: render(plot(result), suffix[1:])})
    else:
        write_files({path: page(f"The channel in {result['file']}", view(result))})
