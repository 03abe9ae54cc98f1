"""The predictors that the experiments use, and the job that trains and exports one."""

import base64
from dataclasses import dataclass

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.experiments.recipe import Reading, fit_by_reading
from prs_edge.exporters.loading import Packed
from prs_edge.families.spec import Spec
from prs_edge.models.model import Predictor
from prs_edge.sources.simulated import Simulated
from prs_edge.sources.source import Samples
from prs_edge.training.fit import fit, training_generator
from prs_edge.types import Result

PREDICTORS = {
    "ours": "Our predictor",  # the default: complex samples, one link at a time
    "paper": "Paper's recipe",  # its network, trained as it says
    "retrained": "Paper's network, our recipe",
}
PAPER_SAMPLES = 5000
MAIN_READING = Reading(rate=1e-2)  # at Adam's usual rate, 200 steps teach the network nothing
_STREAM = 0x9A9E2


@dataclass(frozen=True)
class Training:
    """One predictor: by a reading of the paper's recipe, or by so many steps of ours.

    It learns from one run of `data` (samples, links), or from our usual 200,000 samples of 8.
    `export` is the float export that runs it: `c` or `onnx`.
    """

    spec: Spec
    channel: Channel
    recipe: Reading | int
    seed: int
    export: str
    data: tuple[int, int] | None = None


def train(training: Training) -> Result:
    """A job: train, and give the files of the export as text."""
    model = _fitted(training).model
    if training.export == "c":
        from prs_edge.exporters.c import c_files

        name, files = "c", {f"c/{file}": text.encode() for file, text in c_files(model).items()}
    else:
        from prs_edge.exporters.onnx_file import onnx_bytes

        name, files = "model.onnx", {"model.onnx": onnx_bytes(model)}
    return {"name": name, "files": {f: base64.b64encode(x).decode() for f, x in files.items()}}


def packed(trained: Result) -> Packed:
    """What `train` gave, ready to load."""
    files = trained["files"].items()
    return Packed(trained["name"], tuple((name, base64.b64decode(text)) for name, text in files))


def _fitted(training: Training) -> Predictor:
    spec, source, seed = training.spec, Simulated(training.channel), training.seed
    if isinstance(training.recipe, int):
        data = _data(training, training_generator(seed))
        return fit(spec, source, seed, training.recipe, quantization_aware=False, data=data)
    taught, holdout = _data(training, np.random.default_rng([_STREAM, seed]))
    weights = fit_by_reading(spec, taught, training.recipe, seed)
    return Predictor(spec, weights, source.describe(), taught.estimates, holdout.estimates)


def _data(training: Training, rng: np.random.Generator) -> tuple[Samples, Samples]:
    spec, source = training.spec, Simulated(training.channel)
    if training.data is None:
        return source.training_data(spec, rng)
    taught, holdout = (source.runs(spec, rng, 1, training.data) for _ in range(2))
    return taught, holdout
