"""Quantize a predictor, write every format, and check each in its own runtime."""

import tempfile
from pathlib import Path
from typing import Unpack

from prs_edge.errors import InputError
from prs_edge.exporters.c import check_prefix
from prs_edge.exporters.everything import export_files, publish
from prs_edge.exporters.loading import EXPORTS, is_ready_made, kind_of
from prs_edge.exporters.verification import Verifier
from prs_edge.files import turn
from prs_edge.models.store import load_predictor
from prs_edge.options.commands import ExportOptions
from prs_edge.options.declare import with_options
from prs_edge.progress import progress
from prs_edge.quantize.calibration import quantize
from prs_edge.results import ExportResult
from prs_edge.types import AnyPath


@with_options
def export(folder: AnyPath, **options: Unpack[ExportOptions]) -> ExportResult:
    """Write ONNX, TFLite and C, float and quantized, into a trained folder, and check each.

    Errors are against the trained model, on held-out data, in the input's units and in dB. An
    export that fails its check stops the command before any file is replaced.

    >>> trained = prs_edge.train("filter", layers="wiener", taps=15)
    >>> prs_edge.export("filter")["exports"]["model.quant.onnx"]["number_format"]
    'quant'
    """
    folder, prefix = Path(folder), options["prefix"]
    check_prefix(prefix)
    if not folder.is_dir():  # in a folder, a `train` whose turn it is may yet save the model
        _check_trained(folder)
    with turn(folder), tempfile.TemporaryDirectory(prefix="prs-edge-") as draft:
        _check_trained(folder)
        predictor = load_predictor(folder)
        models = {"float": predictor.model, "quant": quantize(predictor)}
        files, left_out = export_files(models["float"], models["quant"], prefix)
        verifier = Verifier(models, predictor.holdout)
        names = [name for name in EXPORTS if name not in left_out]
        publish(Path(draft), files)
        exports = {
            name: verifier.facts(Path(draft), name)
            for name in progress(names, "Checking exports", len(names))
        }
        return {
            "out": str(folder),
            "checked_steps": len(predictor.holdout),
            "exports": exports,
            "left_out": left_out,
            "warnings": publish(folder, files),
        }


def _check_trained(folder: Path) -> None:
    if is_ready_made(folder):
        raise InputError(
            f"{folder} is ready-made, and has no folder to export into. "
            f"`prs-edge run --predictor {folder} --out DIR` writes it with all its exports"
        )
    if kind_of(folder) != "trained":
        raise InputError(f"{folder} is an export already: give the folder that `train` wrote")
