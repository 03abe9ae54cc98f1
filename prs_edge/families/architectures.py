"""Whole predictors as graphs: the paper's network, linear filters, the bank, and `online`."""

from functools import lru_cache

from prs_edge import limits
from prs_edge.errors import InputError
from prs_edge.families import front_end
from prs_edge.families.spec import IMPORTED, Spec
from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.graph import INPUT, OUTPUT, Builder, Graph, next_name
from prs_edge.predictor.online import state_size
from prs_edge.predictor.operations import Element, Op

PARTS = ("real", "imag")
# A bank's errors span 70 dB. The gain is applied twice, so that each product fits 16 bits.
BANK_ERROR_LIMITS = (2048.0, 64.0, 2.0)


def graph_of(spec: Spec) -> Graph:
    """A predictor's step, without weights: the one from its file, if it was read from one."""
    return spec.stored_graph or build_graph(spec)


@lru_cache(maxsize=256)
def build_graph(spec: Spec) -> Graph:
    """The step that the fields of `spec` describe.

    Files of format 1 hold no graph, so what this gives for their specs must never change.
    """
    if spec.kind == IMPORTED:
        raise InputError("--layers cannot make an imported model: `prs-edge import` does")
    b = Builder(spec.values)
    newest = guarded_input(b, spec)
    kinds = {"network": _network, "ar": _ar, "wiener": _wiener, "bank": _bank, "online": _online}
    kinds[spec.kind](b, newest, spec)
    weights = b.graph.weight_count
    if weights > limits.MAX_WEIGHTS:
        raise InputError(
            f"this predictor has {weights:,} weights and the limit is {limits.MAX_WEIGHTS:,}: "
            "use fewer --layers, --taps or --relays"
        )
    b.graph.check_complete()
    return b.graph


def guarded_input(b: Builder, spec: Spec) -> str:
    """The newest estimate, with NaN as 0 and within the input limit."""
    return b.clip("newest", b.apply("finite", "finite", INPUT), spec.input_limit)


def delay_line(b: Builder, newest: str, taps: int, prefix: str = "") -> str:
    """The delay line and the newest estimate, oldest first."""
    if taps == 0:
        return newest
    size = b.size(newest)
    window = b.concat(f"{prefix}window", b.state(f"{prefix}delay", taps * size), newest)
    b.slice(next_name(f"{prefix}delay"), window, size, taps * size)
    return window


def _part_windows(b: Builder, newest: str, taps: int) -> dict[str, str]:
    """A window for each of PARTS. The same real taps on both rotate with the input."""
    return {
        part: delay_line(b, b.slice(part, newest, index, 1), taps, f"{part}_")
        for index, part in enumerate(PARTS)
    }


def _network(b: Builder, newest: str, spec: Spec) -> None:
    features, inverse_gain = front_end.prepare(b, newest, spec)
    window = delay_line(b, features, spec.taps)
    x = b.apply("tanh", "features", b.dense("sums", window, spec.layers[0].width))
    for number, layer in enumerate(spec.layers, 1):
        b.layer = f"{layer.kind}{number}"
        x = CELLS[layer.kind](b, x, layer.width)
    b.layer, name = "output", "levelled" if inverse_gain else OUTPUT
    if spec.tanh_output:
        squashed = b.apply("tanh", "squashed", b.dense("sums", x, spec.values))
        forecast = b.apply("mul", name, squashed, b.constant("gain"))
    else:
        forecast = b.dense(name, x, spec.values, "sums")
    if inverse_gain:
        front_end.restore_level(b, forecast, inverse_gain, spec)


def _ar(b: Builder, newest: str, spec: Spec) -> None:
    window = delay_line(b, newest, spec.taps)
    b.layer = "filter"
    b.dense(OUTPUT, window, spec.values, "taps")


def _wiener(b: Builder, newest: str, spec: Spec) -> None:
    windows = _part_windows(b, newest, spec.taps)
    b.layer = "filter"
    b.concat(OUTPUT, *(b.dense(part, windows[part], 1, "taps") for part in PARTS))


def _online(b: Builder, newest: str, spec: Spec) -> None:
    b.layer, stages = "online", (spec.taps + 2) // 2 * 2  # C takes the stages in pairs
    state = b.state("memory", state_size(stages, spec.horizon), Element.WIDE)
    settings = {"stages": stages, "horizon": spec.horizon, "limit": spec.input_limit}
    b.node(Op.ONLINE, (OUTPUT, next_name("memory")), (newest, b.lost(1), state), "", **settings)


def _bank(b: Builder, newest: str, spec: Spec) -> None:
    """Wiener filters for many channels, mixed by how well each has lately explained the input."""
    windows = _part_windows(b, newest, spec.taps)
    count = spec.layers[0].width

    b.layer = "errors"
    log_gain = b.state("log_gain", 1)
    gain = b.apply("sigmoid", "gain", log_gain)
    squares = [_squared_errors(b, part, windows[part], gain, count) for part in PARTS]
    loss = b.apply("tanh", "loss", b.apply("add", "energy", *squares))

    b.layer = "trust"
    score = b.state("score", count)
    change = b.apply("mul", "change", b.apply("sub", "surprise", loss, score), b.constant("rate"))
    score = b.apply("add", "score_next", score, change)
    trust = b.apply("softmax", "shares", b.apply("mul", "logits", score, b.constant("sharpness")))

    # The gain settles where the trusted filters' loss is at a set point, at any signal level.
    b.layer = "errors"
    feedback = b.concat("feedback", b.apply("mul", "trusted_loss", trust, loss), gain)
    b.apply("add", "log_gain_next", log_gain, b.dense("gain_step", feedback, 1))

    b.layer = "mix"
    b.concat(OUTPUT, *(_mixed(b, part, windows[part], trust, spec.input_limit) for part in PARTS))


def _mixed(b: Builder, part: str, window: str, trust: str, limit: float) -> str:
    """The filters' forecasts, weighed. The clips keep the input's whole range in integers."""
    options = b.dense(f"{part}_options", window, b.size(trust), "taps")
    shares = b.apply("mul", f"{part}_shares", trust, b.clip(f"{part}_bounded", options, limit))
    total = b.dense(part, b.clip(f"{part}_bounded_shares", shares, limit), 1, "sum")
    return b.clip(f"{part}_bounded_total", total, limit)


def _squared_errors(b: Builder, part: str, window: str, gain: str, count: int) -> str:
    """Each filter's error in forecasting the newest estimate, scaled by the gain twice."""
    first, *later = BANK_ERROR_LIMITS
    errors = b.clip(f"{part}_bounded", b.dense(part, window, count, "taps"), first)
    for turn, limit in enumerate(later, 1):
        scaled = b.apply("mul", f"{part}_scaled{turn}", errors, gain)
        errors = b.clip(f"{part}_bounded{turn}", scaled, limit)
    return b.apply("mul", f"{part}_squared", errors, errors)
