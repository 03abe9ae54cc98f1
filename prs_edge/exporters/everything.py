"""Every export of a trained folder, written together."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from prs_edge.exporters import NotExpressible
from prs_edge.exporters.c import c_files, check_prefix
from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.exporters.tflite_file import tflite_bytes
from prs_edge.exporters.tflite_header import tflite_header
from prs_edge.families.spec import FITTED, Spec
from prs_edge.files import claim, replace_files, turn
from prs_edge.models.model import Model, random_predictor
from prs_edge.ownership import MANIFEST, recorded
from prs_edge.quantize.calibration import quantize

_SMALLEST = Spec().reshaped(FITTED.name, 1)  # and yet it has every kind of file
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
    stand_in = random_predictor(_SMALLEST, np.random.default_rng(0))
    claim(folder / name for name in export_files(stand_in.model, quantize(stand_in), prefix)[0])


def files_in(draft: Path) -> dict[str, bytes]:
    """What a folder holds, less its hidden files, in the form that `publish` takes."""
    files = (path for path in draft.rglob("[!.]*") if path.is_file())
    return {path.relative_to(draft).as_posix(): path.read_bytes() for path in files}


def publish(
    folder: Path, files: Mapping[str, bytes | str], remove: Iterable[str] = ()
) -> list[str]:
    """As `replace_files`, and an earlier export's other files go too."""
    with turn(folder):
        earlier = []
        for c_folder in (Path(name).parent for name in files if Path(name).name == MANIFEST):
            listed = recorded(folder / c_folder)
            earlier += [
                c_folder / x.name for x in (folder / c_folder).glob("*") if x.name in listed
            ]
            earlier += [c_folder.parent.parent / name for name in _SINGLE_FILES]
        return replace_files(folder, files, [*remove, *map(Path.as_posix, earlier)])
