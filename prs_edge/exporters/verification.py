"""Each export in its real runtime against NumPy, before it is published."""

from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.exporters.c.weights import stored_arrays
from prs_edge.exporters.loading import can_run, kind_of, load
from prs_edge.models.model import Model
from prs_edge.predictor.features import to_csi
from prs_edge.predictor.graph import OUTPUT
from prs_edge.results import Export
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.types import Array

# Rounding gives about -110 dB. The limit is on the mean, as `online` can magnify a last-bit
# difference to 1e-3 in single samples while it starts.
_FLOAT_LIMIT_DB = -60.0
# Interpreters have their own tanh and rounding, which gives about -45 dB against our integers, and
# more in a model that quantization itself upsets.
_INTERPRETER_LIMIT_DB, _OVER_QUANTIZATION_DB = -20.0, 10.0
_STEPS_WITH_LOSSES, _LOST_SHARE = 64, 0.1


class Verifier:
    """Streams `csi` (time, links) through exports, and then a little more with lost pilots."""

    def __init__(self, models: dict[str, Model], csi: Array) -> None:
        self.models, self.steps = models, len(csi)
        self.csi = np.concatenate([csi, csi[::-1][:_STEPS_WITH_LOSSES]])
        self.lost = np.random.default_rng(0).random(self.csi.shape) < _LOST_SHARE
        self.lost[: self.steps] = False
        self.expected = {name: self._outputs(NumpyRuntime(x)) for name, x in models.items()}

    def facts(self, folder: Path, name: str) -> Export:
        """An export's size and errors. Raises InputError if it does not compute its model."""
        path, model = folder / name, self.models["quant" if "quant" in name else "float"]
        card = model.card
        arrays = list(model.weights.values())
        if kind_of(path) == "c":  # which pads its matrices
            arrays = [array.numbers for array in stored_arrays(model)]
        facts: Export = {
            "number_format": card.number_format,
            "file_bytes": path.stat().st_size if path.is_file() else None,
            "weight_bytes": sum(array.nbytes for array in arrays),
            "runtime": None,
            "max_error": None,
            "error_db": None,
            "reference_error_lsb": None,
        }
        if not can_run(path):
            return facts
        runtime = load(path)
        outputs = self._outputs(runtime)
        faults = (self._fault(*pair, card.number_format, kind_of(path)) for pair in outputs.items())
        if fault := next(filter(None, faults), ""):
            raise InputError(
                f"{name} failed its check in {runtime.engine}: {fault}. No file was written or "
                f"replaced. The fault is in prs-edge or in {runtime.engine}, so please report it"
            )
        forecast, trained, reference = (
            to_csi(card.spec, x[OUTPUT][: self.steps])
            for x in (outputs, self.expected["float"], self.expected[card.number_format])
        )
        facts["runtime"] = runtime.engine
        compared = forecast, trained
        # Floats and integers start to learn along different paths, and a phase may be arbitrary.
        if card.spec.family.learns_on_device:
            compared = np.abs(forecast[self.steps // 2 :]), np.abs(trained[self.steps // 2 :])
        facts["max_error"] = float(np.abs(np.subtract(*compared)).max())
        facts["error_db"] = nmse_db(*compared)
        if card.output_scale:
            gap = np.abs((forecast - reference).view(np.float32)).max()
            facts["reference_error_lsb"] = round(float(gap) / card.output_scale)
        return facts

    def _fault(self, port: str, outputs: Array, number_format: str, kind: str) -> str:
        expected = self.expected[number_format][port]
        if not np.isfinite(outputs).all():
            return f"its {port} is not always finite"
        if number_format == "quant" and kind == "c":
            wrong = np.count_nonzero(outputs != expected)
            return f"its {port} differs from the integer reference {wrong:,} times" if wrong else ""
        limit_db, reference = _FLOAT_LIMIT_DB, "the trained model"
        if number_format == "quant":
            quantization_db = nmse_db(expected, self.expected["float"][port])
            limit_db = max(_INTERPRETER_LIMIT_DB, quantization_db + _OVER_QUANTIZATION_DB)
            reference = "the integer reference"
        if (error_db := nmse_db(outputs, expected)) <= limit_db:
            return ""
        return (
            f"its {port} has an error of {error_db:.0f} dB against {reference}, "
            f"and the limit is {limit_db:.0f} dB"
        )

    def _outputs(self, runtime: Runtime) -> dict[str, Array]:
        """Each (time, batch, size) in the input's units, before negative magnitudes become 0."""
        state = runtime.reset(self.csi.shape[1])
        found, _ = runtime.run_ports(state, runtime.encode(self.csi), self.lost)
        return {port.name: found[port.name] * np.float32(port.scale) for port in runtime.results}
