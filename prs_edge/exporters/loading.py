"""From a model to a runtime: a trained folder, an ONNX or TFLite file, a C folder, or a name."""

import tempfile
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from prs_edge.errors import InputError
from prs_edge.exporters.c import c_files
from prs_edge.models.card import Card, read_model_bytes
from prs_edge.models.checksum import checked_card
from prs_edge.models.model import Model, Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor, predictor_bytes
from prs_edge.ownership import MANIFEST
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.c_folder import CFolder, read_c_folder
from prs_edge.runtime.compiled import CompiledRuntime
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.turns import repair
from prs_edge.types import AnyPath

# Where a trained folder keeps its exports.
EXPORTS = (
    "model.onnx",
    "model.quant.onnx",
    "model.tflite",
    "model.quant.tflite",
    "c/float",
    "c/quant",
)
READY_MADE = ("online", "robust", "wiener")
_WEIGHTLESS: dict[str, dict[str, bytes]] = {}  # by card, as `online` takes a second to write as C


def load(model: AnyPath) -> Runtime:
    """Open a trained folder or one export as a Forecaster, in the runtime that it is made for.

    It takes complex estimates, or magnitudes if it was trained on them, in the units of its
    training data, and forecasts `horizon` samples ahead. Its first `warmup` forecasts are poor.
    A C folder is compiled and run in this process, so load only one that you trust.
    The names `online`, `robust` and `wiener` open a ready-made predictor in integers, for the
    default channel and horizon. A path of that name comes first.

    >>> model = prs_edge.load("firmware_models/default/model.quant.onnx")
    >>> csi = prs_edge.Channel().fading(np.random.default_rng(0), 100, 8)
    >>> forecasts, state = model.run(model.reset(8), csi)
    >>> forecasts.shape, model.horizon
    ((100, 8), 3)
    """
    path = Path(model)
    if is_ready_made(path):
        return compiled_or_numpy(_ready_made(path))
    read_card(path)
    match kind_of(path):
        case "onnx":
            from prs_edge.runtime.in_onnx import OnnxRuntime

            return OnnxRuntime(read_model_bytes(path), path)
        case "tflite":
            from prs_edge.runtime.in_tflite import TfliteRuntime

            return TfliteRuntime(read_model_bytes(path), path)
        case "c":
            return CompiledRuntime(read_c_folder(path))
    return in_process(load_predictor(path).model)


def in_process(model: Model) -> Runtime:
    """A model that is no export: in NumPy, or as C where NumPy would be far slower."""
    if not model.card.spec.family.is_slow_to_interpret:
        return NumpyRuntime(model)
    return compiled_or_numpy(model)


def compiled_or_numpy(model: Model) -> Runtime:
    """The model's C. With no compiler, the slower NumPy reference that the C is held to."""
    if find_compiler() is None:
        return NumpyRuntime(model)
    # Without the model's origin, the same code is compiled once, whatever it was made from.
    bare = replace(model, card=replace(model.card, source={}, fingerprint=""))
    key = bare.card.dumps()
    files = _WEIGHTLESS.get(key) or {name: text.encode() for name, text in c_files(bare).items()}
    if not model.weights:
        _WEIGHTLESS[key] = files
    return CompiledRuntime(CFolder(model.card, "prs", files))


def read_card(model: AnyPath) -> Card:
    """The card of a trained folder or of an export that is whole and not stale."""
    path = Path(model)
    match kind_of(path):
        case "trained":
            return load_predictor(path).model.card
        case "ready-made":
            return _ready_made(path).card
        case "c":
            card = read_c_folder(path).card
        case _:
            card = checked_card(read_model_bytes(path), path)
    _refuse_stale(path, card)
    return card


def can_run(path: Path) -> bool:
    """Whether this machine can run a model: a C folder needs a compiler."""
    return kind_of(path) != "c" or find_compiler() is not None


def is_ready_made(model: object) -> bool:
    """Whether this names a ready-made predictor, and no path."""
    if not isinstance(model, str | PathLike) or str(path := Path(model)) not in READY_MADE:
        return False
    return kind_of(path) == "ready-made"


def kind_of(path: Path) -> str:
    """`trained`, `onnx`, `tflite`, `c` or `ready-made`."""
    repair(path)
    if not path.exists():
        if str(path) in READY_MADE:
            return "ready-made"
        raise InputError(
            f"{path} is not there: `prs-edge train` and `prs-edge export` make models, and the "
            "ready-made ones are online, robust and wiener"
        )
    if (path / MODEL_FILE).exists():
        return "trained"
    if (path / MANIFEST).exists() or (path / "selftest.c").exists():
        return "c"
    if path.is_file() and path.suffix.lower() in (".onnx", ".tflite"):
        return path.suffix.lower()[1:]
    raise InputError(
        f"{path} is not a model: give a trained folder (it holds {MODEL_FILE}), "
        "an .onnx or .tflite export, or a C folder such as c/quant"
    )


def _ready_made(name: Path) -> Model:
    from prs_edge.quantize.calibration import quantize
    from prs_edge.ready_made import ready_made

    return quantize(ready_made(name))


def _refuse_stale(path: Path, card: Card) -> None:
    path = path.resolve()
    for name in filter(path.match, EXPORTS):
        folder = path.parents[name.count("/")]
        is_trained = (folder / MODEL_FILE).exists()
        if is_trained and load_predictor(folder).fingerprint != card.fingerprint:
            raise InputError(
                f"{path} is stale: {folder} has been trained again since. "
                f"Run `prs-edge export {folder}`, or copy the old export elsewhere to use it"
            )


@dataclass(frozen=True)
class Packed:
    """A model's files as bytes, to send to a worker that cannot see our disk.

    A trained folder that is `quantized` runs in integers, as its export would.
    """

    name: str
    files: tuple[tuple[str, bytes], ...]
    quantized: bool = False

    def load(self) -> Runtime:
        with tempfile.TemporaryDirectory() as folder:
            for name, content in self.files:
                path = Path(folder, name)
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(content)
            if not self.quantized:
                return load(Path(folder, self.name))

            from prs_edge.quantize.calibration import quantize

            return compiled_or_numpy(quantize(load_predictor(Path(folder, self.name))))


def pack(model: AnyPath, quantized: bool = False) -> Packed:
    """A trained folder or an export, ready to be sent. An export keeps its number format."""
    path = Path(model)
    read_card(path)
    kind = kind_of(path)
    if path.is_file():
        return Packed(f"model.{kind}", ((f"model.{kind}", path.read_bytes()),))
    names = [MANIFEST, *read_c_folder(path).contents] if kind == "c" else [MODEL_FILE]
    contents = tuple((f"model/{name}", (path / name).read_bytes()) for name in names)
    return Packed("model", contents, quantized and kind == "trained")


def pack_quantized(predictor: Predictor) -> Packed:
    """A predictor that has no folder, ready to be sent and to run as its c/quant would."""
    return Packed("model", ((f"model/{MODEL_FILE}", predictor_bytes(predictor)),), quantized=True)
