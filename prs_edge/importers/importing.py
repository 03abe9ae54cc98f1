"""The whole of an import: read, find the interface, convert, and compare with the original."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.importers.conversion import as_predictor, largest_difference
from prs_edge.importers.interface import Choice, Interface, Wishes, choose
from prs_edge.importers.layout import BATCH, LINK, PART, TIME, Layout
from prs_edge.importers.operators import unused_weights
from prs_edge.importers.original import Original, from_file, from_module, listed, roles_in
from prs_edge.importers.streaming import streaming_form
from prs_edge.models.model import Predictor
from prs_edge.options.declare import each, flag
from prs_edge.predictor.features import to_values
from prs_edge.sources.source import Source
from prs_edge.training.fit import training_generator, without_weights

WINDOW, STREAMING = "window", "streaming"
_TRIAL_SAMPLES = 600  # on which layouts are tried


@dataclass(frozen=True)
class Imported:
    """The model in each of its `forms`, of which `form` is the one to keep.

    `difference` is that between the original and the form that reproduces it.
    """

    forms: dict[str, Predictor]
    form: str
    interface: Interface
    difference: float
    notes: list[str]
    warnings: list[str]

    @property
    def predictor(self) -> Predictor:
        return self.forms[self.form]


def open_original(model: Any, spec: Spec, options: Mapping[str, Any]) -> Original:
    """From the path of an ONNX file, or from a module. `options` are InterfaceOptions."""
    if isinstance(model, Path):
        return from_file(model)
    if (example := options.get("example")) is None:
        window, layout = _wishes(options)[:2]
        if window is None:
            raise InputError("give the module's `window` in samples, or an `example` of its input")
        sizes = {BATCH: 1, TIME: window, LINK: spec.links, PART: spec.values // spec.links}
        example = np.zeros(layout.shape(sizes) if layout else (1, window, spec.values), np.float32)
    return from_module(model, example)


def imported(
    original: Original, spec: Spec, source: Source, seed: int, options: Mapping[str, Any]
) -> Imported:
    """`spec` has the features, links, horizon and sample rate. `options` are InterfaceOptions."""
    output = None if options.get("output") is None else str(options["output"])
    roles = roles_in(original, output, each(options.get("state")))
    source.check(spec)
    training, validation = source.training_data(spec, training_generator(seed))
    stream = to_values(spec, training.estimates[:_TRIAL_SAMPLES, : spec.links])[:, 0]
    choice = choose(original, roles, spec, _wishes(options), stream)

    spec = replace(spec, taps=choice.best.feed.window - 1)
    try:
        source.check(spec)
    except InputError as error:
        raise InputError(
            f"{error}. Here --taps is {spec.taps}, set by the model's window"
        ) from None
    data = without_weights(spec, source, training, validation)
    data = replace(data, source=data.source | {"imported_from": original.name})
    step = choice.best.traced()
    own_form = STREAMING if roles.states else WINDOW
    forms = {own_form: as_predictor(step, data)}
    difference = largest_difference(forms[own_form], choice.best)
    if carried := streaming_form(step):
        forms[STREAMING] = as_predictor(carried, data)
    form = STREAMING if options.get("streaming") else own_form
    if form not in forms:
        raise InputError(
            f"{original.name} has no work to carry to the next sample: leave out --streaming"
        )
    return Imported(forms, form, choice.best, difference, *_remarks(choice))


def _wishes(options: Mapping[str, Any]) -> Wishes:
    layouts = (
        None if options.get(name) is None else Layout.parse(flag(name), options[name])
        for name in ("input_layout", "output_layout")
    )
    return Wishes(options.get("window"), next(layouts), next(layouts), options.get("output_step"))


def _remarks(choice: Choice) -> tuple[list[str], list[str]]:
    """Notes on what was chosen, and warnings of what was guessed or left out."""
    best, other, notes, warnings = choice.best, choice.other, [], []
    original, roles = best.feed.original, best.feed.roles
    if other and choice.is_clear:
        notes.append(
            f"Of the layouts that fit the shapes, {best} forecasts best: its NMSE is "
            f"{best.nmse_db:.1f} dB, and the next has {other.nmse_db:.1f} dB."
        )
    elif other:
        warnings.append(
            f"The layout is a guess: {best} has an NMSE of {best.nmse_db:.1f} dB, and {other} has "
            f"{other.nmse_db:.1f} dB. Give these options as your model was trained."
        )
    if roles.states:
        pairs = [f"{given}={taken}" for given, taken in roles.states.items()]
        notes.append(f"The states start at zero, and are paired as {listed(pairs)}. See --state.")
    if roles.states and best.feed.window > 1:
        warnings.append(
            f"Each step passes the last {best.feed.window} samples and carries the states on, so "
            "the model sees each sample many times. If it should see each once, export it with a "
            "window of 1. If its states should be zero for each window, export it without them."
        )
    wanted = [roles.output, *roles.states.values()]
    if others := [name for name in original.outputs if name not in wanted]:
        notes.append(f"The forecast is the output {listed(wanted[:1])}, and not {listed(others)}.")
    if unused := unused_weights(original.model.graph, wanted):
        warnings.append(
            f"The forecast does not use the weights {listed(unused)}: they are left out."
        )
    return notes, warnings
