"""How to call a model: where a window goes in its input, and where its forecast comes out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from prs_edge import limits
from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.importers.layout import BATCH, LINK, PART, TIME, Layout, Shape, likely_layouts
from prs_edge.importers.onnx_files import check_size, quoted
from prs_edge.importers.operators import Interpreter
from prs_edge.importers.original import Roles, UserModel
from prs_edge.importers.tensors import Algebra, elements, symbolic
from prs_edge.importers.vectors import SAMPLE, STATE, NotImportable, Record, TracedStep, Vector
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.types import Array

_CLEAR_LEAD_DB = 1.0
_MOST_AXES = 6


class Wishes(NamedTuple):
    """What the user said. None leaves it to the shapes and the data."""

    window: int | None = None
    input_layout: Layout | None = None
    output_layout: Layout | None = None
    output_step: int | None = None


@dataclass(frozen=True)
class Feed:
    """One way to give a model its windows. `places` is (batch, time, values)."""

    original: UserModel
    roles: Roles
    layout: Layout
    shape: tuple[int, ...]
    places: Array

    @property
    def window(self) -> int:
        return int(self.places.shape[1])

    def traced(self) -> tuple[Record, Array, dict[Vector, Array]]:
        """The record of one window, the output, and each state's next value."""
        record, roles = Record(), self.roles
        flat = symbolic(np.zeros(self.places.size))  # only the batch's first member has symbols
        for age, places in zip(range(self.window)[::-1], self.places[0], strict=True):
            flat[places] = elements(record.add(SAMPLE, len(places), age=age))
        inputs, states = {roles.input: flat.reshape(self.shape)}, {}
        for number, (name, zeros) in enumerate(self._zero_states().items()):
            states[name] = record.add(STATE, zeros.size, number=number)
            inputs[name] = elements(states[name]).reshape(zeros.shape)
        model, wanted = self.original.model, [roles.output, *roles.states.values()]
        output, *after = Interpreter(model, Algebra(record), inputs).run(model.graph, wanted)
        for name, x in zip(states, after, strict=True):
            if x.size != states[name].size:
                raise InputError(
                    f"the output {quoted(roles.states[name])} is not of the size of the state "
                    f"{quoted(name)}: pair them with --state INPUT=OUTPUT"
                )
        return record, output, dict(zip(states.values(), after, strict=True))

    def outputs(self, windows: Array) -> Array:
        """The original's flattened output for each batch of `windows` (count, time, values).

        A model with states takes the windows one after another, from zero.
        """
        batch, states, results = len(self.places), self._zero_states(), []
        for start in range(0, len(windows), batch):
            flat = np.zeros(self.places.size, np.float32)
            flat[self.places] = np.resize(windows[start : start + batch], self.places.shape)
            try:
                found = self.original.run({self.roles.input: flat.reshape(self.shape), **states})
            except Exception as error:  # ONNX Runtime's errors have no common class
                raise InputError(
                    f"{self.original.engine} could not run the model: {quoted(error, 300)}"
                ) from error
            states = {
                name: found[self.roles.states[name]].reshape(x.shape) for name, x in states.items()
            }
            results.append(found[self.roles.output].ravel())
        return np.array(results)

    def _zero_states(self) -> dict[str, Array]:
        shapes = {name: [n or 1 for n in self.original.inputs[name]] for name in self.roles.states}
        for shape in shapes.values():
            check_size(shape)
        return {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}


@dataclass(frozen=True)
class Interface:
    """A feed, and the forecast's `places` (batch, values): `step` of the output's `steps`."""

    feed: Feed
    layout: Layout
    places: Array
    step: int
    steps: int
    nmse_db: float = 0.0

    def forecasts(self, outputs: Array, count: int) -> Array:
        """(count, values), from `Feed.outputs` of so many windows."""
        return outputs[:, self.places].reshape(-1, self.places.shape[1])[:count]

    def traced(self) -> TracedStep:
        record, output, states = self.feed.traced()
        algebra = Algebra(record)
        try:
            forecast = algebra.vector(output.ravel()[self.places[0]], prune=True)
            next_states = {state: algebra.vector(x.ravel()) for state, x in states.items()}
        except NotImportable as reason:
            raise InputError(f"the model's output cannot be imported: {reason}") from None
        return TracedStep(record, forecast, next_states)

    def __str__(self) -> str:
        step = f" --output-step {self.step}" * (self.steps > 1)
        return f"--input-layout {self.feed.layout} --output-layout {self.layout}{step}"


def choose(
    original: UserModel, roles: Roles, spec: Spec, wishes: Wishes, stream: Array
) -> tuple[Interface, list[str], list[str]]:
    """Among the interfaces that fit the shapes, the one that forecasts `stream` (time, values).

    If none does clearly better, it is the most usual one. Notes and warnings say which it was.
    """
    found: list[Interface] = []
    errors: list[InputError] = []
    for feed in _feeds(original, roles, spec, wishes):
        try:
            shape = feed.traced()[1].shape
            windows = windows_of(stream, feed.window)[: -spec.horizon]
            outputs = feed.outputs(windows)
            for each in _interfaces(feed, shape, spec, wishes):
                forecasts = np.nan_to_num(each.forecasts(outputs, len(windows)))
                found.append(replace(each, nmse_db=nmse_db(forecasts, stream[spec.horizon :])))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    constant_db = nmse_db(np.broadcast_to(stream.mean(axis=0), stream.shape), stream)
    best = min(found, key=lambda each: each.nmse_db)
    if best.nmse_db > min(constant_db, found[0].nmse_db) - _CLEAR_LEAD_DB:
        best = found[0]
    others = (each for each in found if abs(each.nmse_db - best.nmse_db) > 1e-4)
    other = min(others, key=lambda each: each.nmse_db, default=None)
    if other is None:
        return best, [], []
    if best.nmse_db <= min(constant_db, other.nmse_db) - _CLEAR_LEAD_DB:
        note = (
            f"Of the layouts that fit the shapes, {best} forecasts best: its NMSE is "
            f"{best.nmse_db:.1f} dB, and the next has {other.nmse_db:.1f} dB."
        )
        return best, [note], []
    warning = (
        f"The layout is a guess: {best} has an NMSE of {best.nmse_db:.1f} dB, and {other} has "
        f"{other.nmse_db:.1f} dB. Give these options as your model was trained."
    )
    return best, [], [warning]


def windows_of(stream: Array, window: int) -> Array:
    """(time, window, values), from (time, values) with zeros before it, as after a reset."""
    padded = np.pad(stream, ((window - 1, 0), (0, 0)))
    return np.take(padded, np.arange(len(stream))[:, None] + np.arange(window), axis=0)


def link_sizes(spec: Spec) -> dict[str, int]:
    return {LINK: spec.links, PART: spec.values // spec.links}


def _feeds(original: UserModel, roles: Roles, spec: Spec, wishes: Wishes) -> list[Feed]:
    shape, known = original.inputs[roles.input], link_sizes(spec)
    if roles.states:
        known |= {BATCH: 1, TIME: wishes.window or 1}
    elif wishes.window:
        known[TIME] = wishes.window
    fitting = _fitting("input", roles.input, shape, known, wishes.input_layout)
    _, likeliest_sizes = fitting[0]
    if not likeliest_sizes[TIME]:
        raise InputError(
            f"{original.name} takes windows of any length: give the --window it learnt"
        )
    feeds: list[Feed] = []
    for layout, sizes in fitting:
        if 0 < sizes[TIME] <= limits.MAX_TAPS + 1:
            check_size(list(sizes.values()))
            feed = Feed(original, roles, layout, layout.shape(sizes), layout.places(sizes))
            alike = (x for x in feeds if x.shape == feed.shape)
            if not any(np.array_equal(x.places, feed.places) for x in alike):
                feeds.append(feed)
    if not feeds:
        raise InputError(f"the model's window is over the limit of {limits.MAX_TAPS + 1} samples")
    return feeds


def _interfaces(feed: Feed, shape: Shape, spec: Spec, wishes: Wishes) -> Iterator[Interface]:
    known = link_sizes(spec) | {BATCH: len(feed.places)}
    for layout, sizes in _fitting("output", feed.roles.output, shape, known, wishes.output_layout):
        steps, places = sizes[TIME], layout.places(sizes)
        # An output as long as the window has a forecast from each sample. Another has one for each
        # step ahead.
        usual = steps - 1 if steps == feed.window else min(spec.horizon, steps) - 1
        chosen = [usual, *range(usual), *range(usual + 1, steps)]
        if wishes.output_step is not None:
            if not -steps <= wishes.output_step < steps:
                raise InputError(
                    f"--output-step must be from {-steps} to {steps - 1} for this model"
                )
            chosen = [wishes.output_step % steps]
        yield from (Interface(feed, layout, places[:, step], step, steps) for step in chosen)


def _fitting(
    side: str, name: str, shape: Shape, known: dict[str, int], given: Layout | None
) -> list[tuple[Layout, dict[str, int]]]:
    """The layouts that the model's input or output `name` may have, each with its sizes."""
    layouts = [given] if given else likely_layouts(shape, known) if len(shape) <= _MOST_AXES else []
    if fitting := [(layout, sizes) for layout in layouts if (sizes := layout.sizes(shape, known))]:
        return fitting
    shown = ", ".join("any" if size is None else str(size) for size in shape)
    held = f"{known[LINK]} link{'s' * (known[LINK] > 1)} of "
    held += "real and imaginary parts" if known[PART] > 1 else "magnitudes"
    held += f" over a window of {known[TIME]}" if TIME in known else ""
    held += " in a batch of 1, as it has states" if side == "input" and BATCH in known else ""
    raise InputError(
        f"the model's {side} {quoted(name)} has the shape ({shown}), which cannot hold {held}"
        f"{f' as {given}' if given else ''}. Check --features, --links, "
        f"{'--window' if side == 'input' else '--output'} and --{side}-layout"
    )
