"""Stream a recording through a model, in constant memory."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike

from prs_edge.errors import InputError
from prs_edge.evaluation.mismatches import level_excess_db, level_words
from prs_edge.evaluation.replay import add_differences, replay
from prs_edge.evaluation.streaming import RunningErrors, forecast_blocks
from prs_edge.exporters.loading import (
    can_run,
    compiled_or_numpy,
    is_ready_made,
    kind_of,
    load,
    read_card,
)
from prs_edge.files import check_writable, staged
from prs_edge.models.store import load_predictor
from prs_edge.options.commands import PredictOptions
from prs_edge.options.declare import UnknownOptionError, declared, flag, pick, with_options
from prs_edge.options.reading import ReadingOptions, ReadOptions
from prs_edge.predictor.features import FEATURES, MAGNITUDE
from prs_edge.progress import progress
from prs_edge.quantize.calibration import quantize
from prs_edge.ready_made import ready_made
from prs_edge.recordings.board_log import read_board_log
from prs_edge.recordings.dataset import open_dataset
from prs_edge.recordings.inputs import Inputs, each_input
from prs_edge.recordings.links import Links
from prs_edge.recordings.timing import same_rate
from prs_edge.results import BoardCheck, PredictResult
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.recorded import Recorded, untouched
from prs_edge.types import AnyPath

_FOR_LOGS = ("csi", "out", "int16", "file_format", "raw_links", "byte_order")
_LEAST_START_ROWS = 1000  # a shorter recording is repeated


@with_options
def predict(model: AnyPath, **options: Unpack[PredictOptions]) -> PredictResult:
    """Stream the recording `csi` through a model or a ready-made predictor, in constant memory.

    `csi` is a path, folder, pattern or array (time, links), or a list of them. The forecasts in the
    file `out` have the same shape and units, and row t is for row t + horizon. Several sequences
    lie end to end there, each from a reset. `nmse_db` scores the forecasts against the later rows.
    With `bound`, the file holds the model's bounds in place of its forecasts.

    With `int16`, `csi` is a board's log of the integers that the quantized step took, and perhaps
    of those that it gave, which `board` compares with the host's. `out` is then int16 (time,
    streams, values), as a .npy file or as a .bin file of little-endian numbers.

    >>> csi = prs_edge.Channel().fading(np.random.default_rng(0), 1000, 4)
    >>> found = prs_edge.predict("firmware_models/default", csi=csi, out="forecasts.npy")
    >>> np.load("forecasts.npy").shape
    (1000, 4)
    """
    csi, out, gain = options["csi"], options["out"], options["gain"]
    if options["int16"] is not None:
        return _replay_log(Path(model), options["int16"], options)
    if out is None:
        raise UnknownOptionError("predict needs --out FILE.npy, for the forecasts")
    _check_output(Path(out), csi, (".npy",))
    stored = None if is_ready_made(model) else load(model)
    # A dead link keeps its column, so that the output lines up with the input.
    reading = ReadOptions(**pick(ReadingOptions, options))
    recording = open_dataset(csi, options["sample_rate"], reading, keep_nulls=True)
    links, rate_hz, warnings = recording.links, recording.sample_rate_hz, [*recording.warnings]
    factor, saves_bound = 10 ** (gain / 20), options["bound"]
    runtime = stored or _suited(str(model), links, recording.name, rate_hz, factor)
    spec = runtime.card.spec
    if saves_bound and not runtime.has_bound:
        raise InputError(f"{model} gives no bound: leave out --bound, or use online or robust")
    if len(links.names) % spec.links:
        raise InputError(
            f"this centralized model takes links in groups of {spec.links}, and {recording.name} "
            f"has {len(links.names)}: choose them, as in --select 0:{spec.links}"
        )
    if rate_hz is not None and not same_rate(rate_hz, spec.sample_rate_hz):
        warnings.append(
            f"The recording's sample rate is {rate_hz:g} Hz and the model was trained at "
            f"{spec.sample_rate_hz:g} Hz. It was not resampled, so the forecasts are "
            f"{1e3 * spec.horizon / rate_hz:g} ms ahead: train a model with --csi for this rate."
        )
    if runtime.loss_warning and links.lost is not None and links.lost.any():
        warnings.append(runtime.loss_warning)
    tally = RunningErrors(runtime, links)
    features = spec.features if np.iscomplexobj(links.rows(0, 1)) else MAGNITUDE
    dtype = np.float32 if saves_bound else FEATURES[features].dtype
    with _saving(Path(out), dtype, (len(links), len(links.names))) as save:
        blocks = forecast_blocks(runtime, links, factor)
        for block in progress(blocks, "Predicting", -(-len(links) // links.block_rows)):
            save(block.bound if saves_bound else block.forecast)
            tally.add(block)
    if errors_db := tally.nmse_db():
        errors_db["hold"] = errors_db.pop("outdated")  # its released key
    mean_power = tally.energy / len(links) / len(links.names)
    if excess_db := level_excess_db(runtime.card, mean_power * factor**2, tally.peak * factor):
        cure = f"give --gain {gain - excess_db:z.0f}, or train with --csi"
        warnings.append(f"{level_words(excess_db)}: {cure}.")
    return {
        "model": str(model),
        "runtime": runtime.engine,
        "file": recording.name,
        "out": str(out),
        "is_int16": False,
        "is_bound": saves_bound,
        "board": None,
        "samples": len(links),
        "sequence_starts": [0, *links.seams],
        "lost": 0 if links.lost is None else int(links.lost.sum()),
        "links": len(links.names),
        "link_names": list(links.names),
        "horizon": spec.horizon,
        "features": features,
        "sample_rate_hz": rate_hz,
        "model_sample_rate_hz": spec.sample_rate_hz,
        "nmse_db": errors_db,
        "notes": list(recording.notes),
        "warnings": warnings,
    }


def _suited(name: str, links: Links, file: str, rate_hz: float | None, factor: float) -> Runtime:
    """A ready-made predictor for a recording. Only its start is read, so memory stays constant."""
    start = links.rows(0, max(links.block_rows, _LEAST_START_ROWS)) * factor
    start = np.tile(start, (-(-_LEAST_START_ROWS // len(start)), 1))
    if not (heard := start[: len(start) // 2].any(axis=0)).any():
        raise InputError(f"{file} starts with zeros only, so {name} cannot be suited to its level")
    source = Recorded(start[:, heard], file, untouched(rate_hz) if rate_hz else untouched())
    return compiled_or_numpy(quantize(ready_made(name, source)))


def _replay_log(model: Path, record: str, options: Mapping[str, Any]) -> PredictResult:
    fields, out = record.replace(",", " ").split(), options["out"]
    named = sorted(field for field in fields if field != "_")
    if named not in (["in"], ["in", "out"], ["in", "lost"], ["in", "lost", "out"]):
        raise InputError(
            "--int16 names the fields of a record in their order, as in lost,in,out: `in` once, "
            f"`out` and `lost` at most once, and _ for any other number. It cannot be {record!r}"
        )
    for name, value in options.items():
        if name not in _FOR_LOGS and value != declared(PredictOptions)[name].option.unset:
            raise InputError(f"{flag(name)} does not go with --int16, which takes a log as it is")
    if len(sources := each_input(options["csi"], [])) != 1:
        raise InputError(f"--int16 reads one log, and --csi gives {len(sources)}")
    if out is not None:
        _check_output(out, options["csi"], (".npy", ".bin"))
    elif "out" not in fields:
        raise InputError("give --out FILE, or name the board's outputs too, as in --int16 in,out")
    runtime = _integer_runtime(model)
    spec, reading = runtime.card.spec, ReadOptions(**pick(ReadingOptions, options))
    log = read_board_log(sources[0], fields, spec.values, spec.links, reading)
    board = BoardCheck(compared=0, different=0, largest=0, first=None)
    with _saving(out, "<i2", log.inputs.shape) as save:
        for rows, outputs in replay(runtime, log):
            save(outputs)
            if log.outputs is not None:
                add_differences(board, rows.start, log.outputs[rows], outputs)
    links, warnings = log.inputs.shape[1] * spec.links, []
    if board["different"] and kind_of(model) in ("onnx", "tflite"):
        warnings.append(
            f"{runtime.engine} rounds in its own way, so it differs from the C, and from TFLite "
            "Micro, by some tens of counts. To check a board that runs the C, give its folder."
        )
    return {
        "model": str(model),
        "runtime": runtime.engine,
        "file": log.name,
        "out": out and str(out),
        "is_int16": True,
        "is_bound": False,
        "board": None if log.outputs is None else board,
        "samples": len(log.inputs),
        "sequence_starts": [0],
        "lost": 0 if log.lost is None else int(log.lost.sum()),
        "links": links,
        "link_names": list(map(str, range(links))),
        "horizon": spec.horizon,
        "features": spec.features,
        "sample_rate_hz": None,
        "model_sample_rate_hz": spec.sample_rate_hz,
        "nmse_db": None,
        "notes": log.notes,
        "warnings": warnings,
    }


@contextmanager
def _saving(
    out: Path | None, dtype: DTypeLike, shape: tuple[int, ...]
) -> Iterator[Callable[..., object]]:
    """Give a function that appends rows to `out`, if there is one. Only a .npy has a header."""
    if out is None:
        yield lambda rows: None
        return
    with staged(out) as draft, draft.open("wb") as file:
        if out.suffix.lower() == ".npy":
            header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
            npy.write_array_header_1_0(file, header)
        yield lambda rows: file.write(rows.astype(dtype, copy=False).tobytes())


def _integer_runtime(model: Path) -> Runtime:
    """A trained folder stands for its c/quant, or for the integer reference if that cannot run."""
    if kind_of(model) == "trained":
        if not ((model / "c/quant").exists() and can_run(model / "c/quant")):
            return NumpyRuntime(quantize(load_predictor(model)))
        model /= "c/quant"
    if read_card(model).number_format != "quant":
        raise InputError(f"--int16 needs a quantized export such as c/quant, and {model} is float")
    return load(model)


def _check_output(out: Path, csi: Inputs, suffixes: tuple[str, ...]) -> None:
    if out.suffix.lower() not in suffixes:
        raise InputError(f"--out must end in {' or '.join(suffixes)}, and {out} does not")
    if out.exists():
        for path in each_input(csi, []):
            if isinstance(path, PathLike) and Path(path).exists() and out.samefile(path):
                raise InputError(f"--out is the recording itself, {path}: choose another name")
        if not (out.is_file() and _is_npy(out)):
            raise InputError(f"{out} is in the way and is no .npy file: choose another name")
    check_writable(out)


def _is_npy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(npy.MAGIC_PREFIX)) in (npy.MAGIC_PREFIX, b"")
