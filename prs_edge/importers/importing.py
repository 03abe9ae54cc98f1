"""The whole of an import: read, find the interface, convert, and compare with the original."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.importers.interface import Feed, Interface, Wishes, choose, link_sizes, windows_of
from prs_edge.importers.layout import BATCH, TIME, Layout
from prs_edge.importers.lowering import lowered
from prs_edge.importers.operators import unused_weights
from prs_edge.importers.original import UserModel, from_file, from_module, listed, roles_in
from prs_edge.importers.streaming import streaming_form
from prs_edge.importers.vectors import TracedStep
from prs_edge.models.model import Predictor
from prs_edge.options.declare import each, flag
from prs_edge.predictor.features import to_values
from prs_edge.quantize.rescaling import with_rescaling
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.source import Source
from prs_edge.training.fit import training_generator, without_weights

WINDOW, STREAMING = "window", "streaming"
_TRIAL_SAMPLES = 600  # on which layouts are tried
_TOLERANCE = 1e-4  # of the largest forecast
_CHECKED_STEPS, _CHECKED_STREAMS = 100, 2


@dataclass(frozen=True)
class Conversion:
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


def open_original(model: Any, spec: Spec, options: Mapping[str, Any]) -> UserModel:
    """From the path of an ONNX file, or from a module. `options` are InterfaceOptions."""
    if isinstance(model, Path):
        return from_file(model)
    if (example := options.get("example")) is None:
        window, layout = _wishes(options)[:2]
        if window is None:
            raise InputError("give the module's `window` in samples, or an `example` of its input")
        sizes = {BATCH: 1, TIME: window} | link_sizes(spec)
        example = np.zeros(layout.shape(sizes) if layout else (1, window, spec.values), np.float32)
    return from_module(model, example)


def imported(
    original: UserModel, spec: Spec, source: Source, seed: int, options: Mapping[str, Any]
) -> Conversion:
    """`spec` has the features, links, horizon and sample rate. `options` are InterfaceOptions."""
    output = None if options.get("output") is None else str(options["output"])
    roles = roles_in(original, output, each(options.get("state")))
    source.check(spec)
    training, validation = source.training_data(spec, training_generator(seed))
    stream = to_values(spec, training.estimates[:_TRIAL_SAMPLES, : spec.links])[:, 0]
    interface, notes, warnings = choose(original, roles, spec, _wishes(options), stream)

    spec = replace(spec, taps=interface.feed.window - 1)
    try:
        source.check(spec)
    except InputError as error:
        raise InputError(
            f"{error}. Here --taps is {spec.taps}, set by the model's window"
        ) from None
    data = without_weights(spec, source, training, validation)
    data = replace(data, source=data.source | {"imported_from": original.name})
    step = interface.traced()
    own_form = STREAMING if roles.states else WINDOW
    forms = {own_form: _as_predictor(step, data)}
    difference = _largest_difference(forms[own_form], interface)
    if carried := streaming_form(step):
        forms[STREAMING] = _as_predictor(carried, data)
    form = STREAMING if options.get("streaming") else own_form
    if form not in forms:
        raise InputError(
            f"{original.name} has no work to carry to the next sample: leave out --streaming"
        )
    _remark_on_roles(interface.feed, notes, warnings)
    return Conversion(forms, form, interface, difference, notes, warnings)


def _wishes(options: Mapping[str, Any]) -> Wishes:
    input_layout, output_layout = (
        None if options.get(name) is None else Layout.parse(flag(name), options[name])
        for name in ("input_layout", "output_layout")
    )
    return Wishes(options.get("window"), input_layout, output_layout, options.get("output_step"))


def _as_predictor(step: TracedStep, data: Predictor) -> Predictor:
    """The step, with the input limit, the source and the calibration data of `data`."""
    spec, weights = lowered(step, data.spec)
    return with_rescaling(replace(data, spec=spec, weights=weights))


def _largest_difference(predictor: Predictor, interface: Interface) -> float:
    """From the original on held-out data, over its largest forecast. Raises if too large."""
    spec, feed, runtime = predictor.spec, interface.feed, NumpyRuntime(predictor.model)
    values = to_values(spec, predictor.holdout)[: feed.window + _CHECKED_STEPS, :_CHECKED_STREAMS]
    values = values.clip(-spec.input_limit, spec.input_limit)
    ours, _ = runtime.run_values(runtime.reset_streams(values.shape[1]), values)
    outputs = (feed.outputs(windows_of(stream, feed.window)) for stream in values.swapaxes(0, 1))
    theirs = np.stack([interface.forecasts(x, len(values)) for x in outputs], axis=1)
    name, engine = feed.original.name, feed.original.engine
    if not np.isfinite(theirs).all():
        raise InputError(f"{name} gives NaN or infinity on this data, in {engine} itself")
    difference = float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1))
    if not difference <= _TOLERANCE:
        raise InputError(
            f"the import differs from {name} in {engine} by {difference:.1e} of the largest "
            f"forecast, and the limit is {_TOLERANCE:.0e}, so nothing was written. The model may "
            "mix the members of a batch, branch on its input or keep a state of its own, or the "
            f"layout may be wrong ({interface})"
        )
    return difference


def _remark_on_roles(feed: Feed, notes: list[str], warnings: list[str]) -> None:
    """How the states are paired, and what of the model is left out."""
    original, roles = feed.original, feed.roles
    if roles.states:
        pairs = [f"{given}={taken}" for given, taken in roles.states.items()]
        notes.append(f"The states start at zero, and are paired as {listed(pairs)}. See --state.")
    if roles.states and feed.window > 1:
        warnings.append(
            f"Each step passes the last {feed.window} samples and carries the states on, so "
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
