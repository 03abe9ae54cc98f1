"""`predict --int16`: a board's log, checked bit for bit."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import prs_edge
from prs_edge.evaluation import replay
from prs_edge.models.store import load_predictor, save_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.models import SHIPPED, predictor_of

STEPS, LINKS = 60, 3


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    save_predictor(predictor_of("gru"), folder)
    return folder


@pytest.fixture(scope="module")
def records(model):
    """(steps, links, 5): lost, in and out. The outputs come by way of complex CSI, not of int16."""
    rng, runtime = np.random.default_rng(1), NumpyRuntime(quantize(load_predictor(model)))
    inputs = rng.integers(-3000, 3000, (STEPS, LINKS, 2))
    inputs[20:23] = [-32768, 32767]
    lost = rng.random((STEPS, LINKS)) < 0.1
    forecast = forecast_all(runtime, inputs @ [1, 1j] * runtime.card.input_scale, lost)
    forecast /= runtime.card.output_scale
    return np.dstack([lost, inputs, forecast.real, forecast.imag]).astype(np.int16)


@pytest.fixture
def check(cli, model, tmp_path):
    def run(content, *flags, fields="lost,in,out"):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("predict", model, "--csi", tmp_path / "log", "--int16", fields, *flags)

    return run


def lines(rows, separator=" ", end="\n"):
    return "".join(separator.join(map(str, row.ravel())) + end for row in rows)


LOGS = {
    "a line a step": lambda x: (lines(x),),
    "a line a call": lambda x: (lines(x.reshape(-1, 5), ", "), "--raw-links", LINKS),
    "a serial port": lambda x: (
        b"\xfe\0boot 2\r\n" + lines(x, ";", " # ok\r\n").encode() + b"1 5",
    ),
    "PowerShell": lambda x: (lines(x, "\t").encode("utf-16"),),
    "binary, cut short": lambda x: (x.tobytes() + b"\0\0\1", "--raw-links", LINKS),
    "big-endian": lambda x: (x.byteswap().tobytes(), "--raw-links", LINKS, "--byte-order", "big"),
}


@pytest.mark.parametrize("kind", LOGS)
def test_a_right_log_passes(check, records, kind, monkeypatch):
    monkeypatch.setattr(replay, "_BLOCK_VALUES", 42)
    found = check(*LOGS[kind](records), "--json").json
    assert found["board"] == {"compared": 360, "different": 0, "largest": 0, "first": None}
    assert (found["samples"], found["links"]) == (STEPS, LINKS)
    assert found["lost"] == records[..., 0].sum() > 0
    assert bool(found["notes"]) == (kind in ("a serial port", "binary, cut short"))


def test_one_wrong_bit_is_found(check, records, monkeypatch):
    monkeypatch.setattr(replay, "_BLOCK_VALUES", 42)
    wrong = records.copy()
    wrong[45, 2, 4] ^= 1
    status, out, _ = check(lines(wrong))
    assert status == 1
    assert "1 of the board's 360 outputs differ" in " ".join(out.split())
    assert "step 45 of stream 2" in " ".join(out.split())


def test_a_log_that_hides_its_lost_pilots_fails(check, records):
    assert check(lines(records), fields="_,in,out").status == 1


def test_outputs_are_written_as_int16(model, records, tmp_path):
    given = records[..., [1, 2, 0]]
    np.save(tmp_path / "in.npy", given)
    for csi, name in (given, "out.npy"), (tmp_path / "in.npy", "out.bin"):
        assert not prs_edge.predict(model, csi=csi, int16="in,lost", out=tmp_path / name)["board"]
    assert_array_equal(np.load(tmp_path / "out.npy"), records[..., 3:], strict=True)
    assert (tmp_path / "out.bin").read_bytes() == records[..., 3:].astype("<i2").tobytes()


@pytest.mark.parametrize(
    ("content", "fields", "flags", "words"),
    [
        ("0 1 2 3 4\n", "lost,in,in", [], "`in` once"),
        ("1 2\n", "in", [], "give --out"),
        ("0 1 2 3 4\n", "in,out", [], "5 numbers in a row"),
        ("7 1 2 3 4\n", "lost,in,out", [], "`lost` must be from 0 to 1"),
        ("1 2 3 40000\n", "in,out", [], "is 40000 at step 0"),
        ("1 2 3 4\n1 2 3\n1 2 3 4\n", "in,out", [], "line 2 of"),
        ("boot\n1 2 n/a 4\n1 2 3 4\n", "in,out", [], "line 2 of"),
        ("8\n1 2 3 4\n1 2 3 4\n", "in,out", [], "line 2 of"),
        ("0.5 0.25 1.0 2.0\n", "in,out", [], "no line of decimal integers"),
        ("", "in,out", [], "one whole step"),
        ("1 2 3 4\n", "in,out", ["--gain", "6"], "--gain does not go with --int16"),
    ],
)
def test_refusals(check, content, fields, flags, words):
    status, _, err = check(content, *flags, fields=fields)
    assert status == 2
    assert words in " ".join(err.split())


def test_a_float_export_is_refused(records):
    with pytest.raises(prs_edge.InputError, match="needs a quantized export"):
        prs_edge.predict(SHIPPED / "default" / "model.onnx", csi=records, int16="lost,in,out")
