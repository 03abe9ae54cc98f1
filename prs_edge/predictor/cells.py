"""The equations of each recurrent cell. Every export is made from these."""

from collections.abc import Callable

from prs_edge.predictor.graph import Builder


def rnn(b: Builder, x: str, width: int) -> str:
    hidden = b.state("hidden", width)
    sums = b.dense("sums", b.concat("joined", x, hidden), width)
    return b.apply("tanh", "hidden_next", sums)


def lstm(b: Builder, x: str, width: int) -> str:
    """Rows are ordered input, forget, output, candidate, so one sigmoid serves three gates."""
    hidden, cell = b.state("hidden", width), b.state("cell", width)
    sums = b.dense("sums", b.concat("joined", x, hidden), 4 * width)
    gates = b.apply("sigmoid", "gates", b.slice("gate_sums", sums, 0, 3 * width))
    candidate = b.apply("tanh", "candidate", b.slice("candidate_sums", sums, 3 * width, width))
    added = b.apply("mul", "added", b.slice("input_gate", gates, 0, width), candidate)
    kept = b.apply("mul", "kept", b.slice("forget_gate", gates, width, width), cell)
    squashed = b.apply("tanh", "squashed", b.apply("add", "cell_next", kept, added))
    return b.apply("mul", "hidden_next", b.slice("output_gate", gates, 2 * width, width), squashed)


def gru(b: Builder, x: str, width: int) -> str:
    """The reset gate acts after the recurrent product, as in torch.nn.GRU (the paper: before)."""
    hidden = b.state("hidden", width)
    gates = b.apply("sigmoid", "gates", b.dense("sums", b.concat("joined", x, hidden), 2 * width))
    reset = b.slice("reset_gate", gates, 0, width)
    update = b.slice("update_gate", gates, width, width)
    recalled = b.apply("mul", "recalled", reset, b.dense("past", hidden, width))
    candidate_sums = b.apply("add", "candidate_sums", b.dense("present", x, width), recalled)
    candidate = b.apply("tanh", "candidate", candidate_sums)
    # Two products, where one would do in floats: no term leaves ±1, so none needs another scale.
    added = b.apply("sub", "added", candidate, b.apply("mul", "dropped", update, candidate))
    return b.apply("add", "hidden_next", b.apply("mul", "kept", update, hidden), added)


CELLS: dict[str, Callable[[Builder, str, int], str]] = {"lstm": lstm, "gru": gru, "rnn": rnn}
