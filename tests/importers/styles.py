"""PyTorch models in the styles of public channel predictors. Each takes (batch, time, features)."""

import warnings

import numpy as np
import torch
from torch import nn

from prs_edge.channel.fading import Channel
from prs_edge.families.spec import IMPORTED, Layer, Spec
from prs_edge.importers.importing import imported, open_original
from prs_edge.sources.recorded import Recorded

WINDOW = 6


class Recurrent(nn.Module):
    """The last output of a recurrent stack, then a head."""

    def __init__(self, stack, *head):
        super().__init__()
        self.stack, self.head = stack, nn.Sequential(*head)

    def forward(self, x):
        if self.stack.batch_first:
            return self.head(self.stack(x)[0][:, -1])
        return self.head(self.stack(x.transpose(0, 1))[0][-1])


class FinalState(nn.Module):
    """Makes its own zero state, and reads the last layer's final one."""

    def __init__(self):
        super().__init__()
        self.lstm = nn.LSTM(2, 9, 2, batch_first=True, dropout=0.1)
        self.out = nn.Linear(9, 2)

    def forward(self, x):
        zeros = torch.zeros(2, x.size(0), 9)
        _, (hidden, _) = self.lstm(x, (zeros, zeros))
        return self.out(hidden[-1])


class EveryStep(nn.Module):
    """A forecast at each step of the window, after an input layer."""

    def __init__(self):
        super().__init__()
        self.first, self.out = nn.Linear(2, 8), nn.Linear(12, 2)
        self.gru = nn.GRU(8, 12, batch_first=True)

    def forward(self, x):
        return self.out(self.gru(torch.tanh(self.first(x)))[0])


class Scaled(nn.Module):
    """Standardises its input, forecasts the change from the newest sample, and scales back."""

    def __init__(self, inner):
        super().__init__()
        self.inner = inner
        self.register_buffer("mean", torch.tensor([0.1, -0.2]))
        self.register_buffer("spread", torch.tensor([0.7, 0.8]))

    def forward(self, x):
        x = (x - self.mean) / self.spread
        return (x[:, -1] + self.inner(x)) * self.spread + self.mean


class Residual(nn.Module):
    def __init__(self, *layers):
        super().__init__()
        self.layers = nn.Sequential(*layers)

    def forward(self, x):
        return torch.relu(x + self.layers(x))


class ChannelsFirst(nn.Sequential):
    def forward(self, x):
        return super().forward(x.permute(0, 2, 1))


class OverTime(ChannelsFirst):
    def forward(self, x):
        return super().forward(x).transpose(1, 2)


class Outputs(nn.Sequential):
    def forward(self, x):
        return super().forward(x)[0]


class Newest(nn.Module):
    def forward(self, x):
        return x[:, -1]


class Causal(nn.Module):
    """A temporal convolutional network: dilated, padded on the left, with residual sums."""

    def __init__(self):
        super().__init__()
        self.first, self.out = nn.Conv1d(2, 6, 1), nn.Linear(6, 2)
        self.blocks = nn.ModuleList(nn.Conv1d(6, 6, 2, dilation=d) for d in (1, 2))

    def forward(self, x):
        x = self.first(x.transpose(1, 2))
        for block in self.blocks:
            x = x + torch.relu(block(nn.functional.pad(x, (block.dilation[0], 0))))
        return self.out(x[:, :, -1])


class ConvThenLstm(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv = OverTime(nn.Conv1d(2, 5, 3), nn.BatchNorm1d(5), nn.LeakyReLU(0.2))
        self.rest = Recurrent(nn.LSTM(5, 7, batch_first=True), nn.Linear(7, 2))

    def forward(self, x):
        return self.rest(self.conv(x))


class ResetBefore(nn.Module):
    """A GRU written by hand, with the reset gate before the product, as in the first paper."""

    def __init__(self, width=7):
        super().__init__()
        self.gates, self.candidate = nn.Linear(2 + width, 2 * width), nn.Linear(2 + width, width)
        self.out = nn.Linear(width, 2)

    def forward(self, x):
        hidden = x.new_zeros(x.shape[0], self.out.in_features)
        for newest in x.unbind(1):
            reset, update = torch.sigmoid(self.gates(torch.cat([newest, hidden], 1))).chunk(2, 1)
            candidate = torch.tanh(self.candidate(torch.cat([newest, reset * hidden], 1)))
            hidden = (1 - update) * candidate + update * hidden
        return self.out(hidden)


class Streaming(nn.Module):
    """One sample a call, with its states as inputs and outputs."""

    def __init__(self):
        super().__init__()
        self.lstm, self.out = nn.LSTM(2, 8, 2, batch_first=True), nn.Linear(8, 2)

    def forward(self, x, hidden, cell):
        y, (hidden, cell) = self.lstm(x, (hidden, cell))
        return self.out(y[:, -1]), hidden, cell


class Decoder(nn.Module):
    """A cell in a loop, which then feeds on its own output. It writes that in place."""

    def __init__(self):
        super().__init__()
        self.cell = nn.LSTMCell(2, 7)
        self.out = nn.utils.parametrizations.weight_norm(nn.Linear(7, 2))

    def forward(self, x):
        state, ahead = None, x.new_zeros(len(x), 3, 2)
        for newest in x.unbind(1):
            state = self.cell(newest, state)
        for step in range(3):
            ahead[:, step] = self.out(state[0])
            state = self.cell(ahead[:, step], state)
        return ahead


def mlp(*layers):
    return nn.Sequential(nn.Flatten(), nn.Linear(2 * WINDOW, 16), *layers, nn.Linear(16, 2))


STYLES = {
    "lstm": lambda: Recurrent(nn.LSTM(2, 12, batch_first=True), nn.Linear(12, 2)),
    "final_state": FinalState,
    "gru_head": lambda: Recurrent(
        nn.GRU(2, 10, 2), nn.BatchNorm1d(10), nn.Linear(10, 8), nn.ReLU(), nn.Linear(8, 2)
    ),
    "relu_rnn": lambda: Recurrent(nn.RNN(2, 11, nonlinearity="relu"), nn.Linear(11, 2)),
    "both_ways": lambda: Recurrent(nn.GRU(2, 5, bidirectional=True), nn.Linear(10, 2)),
    "every_step": EveryStep,
    "scaled_rnn": lambda: Scaled(Recurrent(nn.RNN(2, 9, 2, batch_first=True), nn.Linear(9, 2))),
    "mlp": lambda: mlp(nn.ReLU(), nn.Dropout(0.1), nn.Linear(16, 16), nn.Sigmoid()),
    "residual_mlp": lambda: Scaled(
        mlp(nn.BatchNorm1d(16), nn.LeakyReLU(), Residual(nn.Linear(16, 16), nn.BatchNorm1d(16)))
    ),
    "conv": lambda: ChannelsFirst(
        nn.Conv1d(2, 6, 3, padding=1), nn.ReLU(), nn.BatchNorm1d(6),
        nn.Conv1d(6, 4, 3, stride=2, padding=1, groups=2), nn.Tanh(),
        nn.Flatten(), nn.Linear(12, 2),
    ),
    "causal": Causal,
    "conv_lstm": ConvThenLstm,
    "reset_before": ResetBefore,
    "decoder": Decoder,
    "streaming": Streaming,
}  # fmt: skip


def made(name, seed=0):
    """A style with random weights, and example inputs for it."""
    torch.manual_seed(seed)
    module = STYLES[name]()
    randomise_norms(module)
    if name == "streaming":
        return module.eval(), (torch.randn(1, 1, 2), torch.zeros(2, 1, 8), torch.zeros(2, 1, 8))
    return module.eval(), (torch.randn(1, WINDOW, 2),)


def randomise_norms(module):
    """A fresh batch norm does nothing, so an importer could drop it unnoticed."""
    for norm in module.modules():
        if isinstance(norm, nn.BatchNorm1d):
            for array in (norm.weight.data, norm.running_var):
                array.uniform_(0.5, 2)
            for array in (norm.bias.data, norm.running_mean):
                array.normal_(0, 0.3)


def import_only(model, features="complex", links=1, **options):
    """An import of a path or a module, calibrated on a little fading, and not scored."""
    csi = Channel().fading(np.random.default_rng(0), 640, 2 * links)
    spec = Spec((Layer(IMPORTED.name),), 0, features, links)
    return imported(open_original(model, spec, options), spec, Recorded(csi, "fading"), 0, options)


def imported_style(name, seed=0, streaming=False):
    """The predictor that a style imports as."""
    module, example = made(name, seed)
    return import_only(module, example=example, streaming=streaming).predictor


def write_onnx(module, example, path, dynamo, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(module, example, path, dynamo=dynamo, verbose=False, **options)
    return path
