"""Every export of a trained folder, written together."""

from pathlib import Path

import numpy as np

from prs_edge.exporters import NotExpressible
from prs_edge.exporters.c import c_files, check_prefix
from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.exporters.tflite_file import tflite_bytes
from prs_edge.exporters.tflite_header import tflite_header
from prs_edge.families.spec import Spec
from prs_edge.files import SIGNATURE, claim, write_files
from prs_edge.models.model import Model, random_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.c_folder import untouched_files

_STEMS = ("model", "model.quant")
_SINGLE_FILES = [stem + end for stem in _STEMS for end in (".onnx", ".tflite", ".tflite.h")]


def export_files(
    float_model: Model, quantized: Model, prefix: str
) -> tuple[dict[str, bytes], dict[str, str]]:
    """The content of each file, under its path within the folder, and why any is left out."""
    files, left_out = {}, {}
    for model, stem in zip((float_model, quantized), _STEMS, strict=True):
        for name, write in ((f"{stem}.onnx", onnx_bytes), (f"{stem}.tflite", tflite_bytes)):
            try:
                files[name] = write(model)
            except NotExpressible as reason:
                left_out[name] = str(reason)
        if flatbuffer := files.get(f"{stem}.tflite"):
            files[f"{stem}.tflite.h"] = tflite_header(model, flatbuffer, prefix).encode()
        for name, text in c_files(model, prefix).items():
            files[f"c/{model.card.number_format}/{name}"] = text.encode()
    return files, left_out


def claim_exports(folder: Path, prefix: str) -> None:
    """Refuse, before any training, a prefix or a folder that would stop the export after it."""
    check_prefix(prefix)
    stand_in = random_predictor(Spec(), np.random.default_rng(0))  # it has every kind of file
    claim(_destinations(folder, export_files(stand_in.model, quantize(stand_in), prefix)[0]))


def files_in(draft: Path) -> dict[str, bytes]:
    """What a folder holds, in the form that `publish` takes."""
    files = (path for path in draft.rglob("*") if path.is_file())
    return {path.relative_to(draft).as_posix(): path.read_bytes() for path in files}


def publish(folder: Path, files: dict[str, bytes]) -> None:
    """Put files in place, over none but our own, and drop an earlier export's other files."""
    paths = _destinations(folder, files)
    claim(paths)
    c_folders = {path.parent for path in paths if path.suffix == ".c"}
    earlier = {path for c_folder in c_folders for path in untouched_files(c_folder)}
    if c_folders:
        singles = (folder / name for name in _SINGLE_FILES)
        earlier |= {x for x in singles if x.is_file() and SIGNATURE in x.read_bytes()}
    write_files(paths)
    for path in earlier - paths.keys():
        path.unlink()


def _destinations(folder: Path, files: dict[str, bytes]) -> dict[Path, bytes]:
    """Where each file goes. A CMakeLists.txt without our first line is the user's, and stays."""
    paths = {folder / name: content for name, content in files.items()}
    return {
        path: content
        for path, content in paths.items()
        if not (path.name == "CMakeLists.txt" and path.is_file())
        or path.read_bytes().startswith(content.splitlines()[0])
    }
