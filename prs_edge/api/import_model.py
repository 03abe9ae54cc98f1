"""A user's ONNX file or PyTorch module as a trained folder."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from prs_edge.api.train import TEST_FRAMES, save_over, train_result
from prs_edge.cost.counts.formulas import as_built
from prs_edge.errors import InputError
from prs_edge.evaluation.design import as_designed, rivals
from prs_edge.evaluation.table import Candidate, Trial, score_row
from prs_edge.exporters.loading import compiled_or_numpy
from prs_edge.families.spec import IMPORTED, Layer, Spec
from prs_edge.files import claim, turn
from prs_edge.importers.importing import Conversion, imported, open_original
from prs_edge.models.store import MODEL_FILE
from prs_edge.options.commands import ImportOptions
from prs_edge.options.declare import pick, with_options
from prs_edge.options.importing import InterfaceOptions
from prs_edge.progress import say
from prs_edge.quantize.calibration import quantize
from prs_edge.results import ImportResult, Original
from prs_edge.training.plan import Plan, data_source
from prs_edge.types import AnyPath, Result

if TYPE_CHECKING:
    import torch

_LOSSES = {"snr": "required_snr_db", "nmse": "nmse_db"}


@with_options
def import_model(
    model: "AnyPath | torch.nn.Module", **options: Unpack[ImportOptions]
) -> ImportResult:
    """Make a trained folder of an ONNX file or a PyTorch module, and score it in float and int8.

    The import is compared with the original, and nothing is written if they differ. It is
    calibrated and scored on simulated fading, or on `csi`, which must be in the model's own units.

    >>> import torch
    >>> layers = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(16, 2))
    >>> found = prs_edge.import_model(layers, out="mine", features="complex", horizon=3, window=8)
    >>> found["original"]["difference"] < 1e-4, found["predictor"]["macs"]
    (True, 32)
    """
    folder, notes = Path(options["out"]), list[str]()
    claim([folder / MODEL_FILE])
    wishes, features, links = pick(InterfaceOptions, options), options["features"], options["links"]
    if isinstance(model, str | os.PathLike):
        model = Path(model)
        if options["example"] is not None:
            raise InputError("`example` is for a PyTorch module: an ONNX file has its shapes")
    shape = Spec((Layer(IMPORTED.name),), 0, features, links, options["horizon"])
    original = open_original(model, shape, wishes)
    source = data_source(options, None, notes)
    if options["csi"] is not None:
        notes.append(
            "The scores are from the last fifth of the recording. If the model was trained on "
            "that part, they flatter it."
        )
    shape = replace(shape, sample_rate_hz=source.channel.sample_rate_hz)
    found = imported(original, shape, source, options["seed"], wishes)

    say("Quantizing and scoring")
    predictor, relays = found.predictor, links if links > 1 else options["relays"]
    plan = Plan(predictor.spec, source, relays, options["seed"], 0, notes + found.notes)
    models = {name: form.model for name, form in found.forms.items()}
    models["quantized"], models["prs"] = quantize(predictor), models.pop(found.form)
    candidates = {name: Candidate(compiled_or_numpy(model)) for name, model in models.items()}
    design = score_row(
        candidates | rivals(plan, predictor), as_designed(plan), Trial(TEST_FRAMES, plan.seed)
    )
    with turn(folder):
        warnings = [*found.warnings, *save_over(predictor, folder)]
    return {
        **train_result(folder, plan, predictor, design.comparison, warnings),
        "original": _original(found),
        "form": found.form,
        "form_macs": {n: (as_built(x.spec).flops or 0) // 2 for n, x in found.forms.items()},
        "quantization_db": _loss(design.comparison["schemes"]),
    }


def _original(found: Conversion) -> Original:
    interface, feed = found.interface, found.interface.feed
    return {
        "name": feed.original.name,
        "engine": feed.original.engine,
        "difference": found.difference,
        "window": feed.window,
        "input": feed.roles.input,
        "output": feed.roles.output,
        "states": feed.roles.states,
        "input_layout": str(feed.layout),
        "output_layout": str(interface.layout),
        "output_step": interface.step,
    }


def _loss(schemes: Result) -> dict[str, float | None]:
    """What quantization adds to each figure, where both are known."""
    pairs = {key: (schemes["quantized"][key], schemes["prs"][key]) for key in _LOSSES.values()}
    return {
        name: None if None in pairs[key] else pairs[key][0] - pairs[key][1]
        for name, key in _LOSSES.items()
    }
