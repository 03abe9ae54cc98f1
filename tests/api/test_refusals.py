"""Mistakes and bad days: status 2, a cause, no long work, and earlier results whole."""

import resource
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import prs_edge
from prs_edge.cli import COMMANDS
from prs_edge.exporters.loading import read_card
from tests.models import SHIPPED, fading

PRS_EDGE = [sys.executable, "-m", "prs_edge"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    return shutil.copytree(SHIPPED / "default", tmp_path / "out")


@pytest.fixture
def no_long_work(monkeypatch):
    monkeypatch.setattr(
        "prs_edge.training.fit.without_weights", lambda *_: pytest.fail("training began")
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--doppler 600", "half the sample rate"),
        ("--doppler 120:10", "range low:high"),
        ("--doppler fast", "range low:high"),
        ("--pilot-snr nan", "range low:high"),
        ("--pilot-snr 20:inf", "two finite ends"),
        ("--horizon 0", "--horizon"),
        ("--taps -1", "--taps"),
        ("--seed -1", "--seed"),
        ("--relays 129", "--relays"),
        ("--layers lstm", "kind:width"),
        ("--layers conv:3", "one of lstm, gru, rnn"),
        ("--layers lstm:100000", "width of lstm"),
        ("--layers lstm:512,lstm:512,lstm:512,lstm:512", "the limit is 8,000,000"),
        ("--layers ar,lstm:4", "give it alone"),
        ("--layers bank:8", "designed for a range"),
        ("--layers wiener --features magnitude", "needs complex samples"),
        ("--layers ar --mode centralized", "one link at a time"),
        ("--features phase", "--features"),
        ("--preset mine", "--preset"),
        ("--device z80", "z80"),
        ("--budget 150%", "--budget"),
        ("--prefix 9lives", "--prefix"),
        ("--csi missing.npy", "missing.npy"),
        ("--csi short.npy", "too short"),
        ("--csi nan.npy", "NaN"),
        ("--csi cut.npy", "cut.npy"),
        ("--csi real.npy --features complex", "holds no phase"),
        ("--csi real.npy --mode centralized", "too few for a centralized"),
        ("--csi real.npy --doppler 50", "is for simulated fading"),
    ],
)
@pytest.mark.usefixtures("no_long_work")
def test_a_mistake_is_named_before_any_training(cli, earlier, monkeypatch, words, cause):
    monkeypatch.chdir(earlier.parent)
    csi = fading(1000, 2)
    np.save("short.npy", csi[:200])
    np.save("real.npy", np.abs(csi))
    np.save("nan.npy", np.where(np.arange(1000)[:, None] == 500, np.nan, csi))
    (earlier.parent / "cut.npy").write_bytes((earlier.parent / "real.npy").read_bytes()[:999])
    before = contents(earlier)
    outcome = cli("run", *words.split(), "--out", earlier)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
    assert contents(earlier) == before


@pytest.mark.parametrize(
    "name", ["report.html", "model.onnx", "model.safetensors", "c/quant/prs.h"]
)
@pytest.mark.usefixtures("no_long_work")
def test_a_users_file_is_never_overwritten(cli, earlier, name):
    (earlier / name).write_text("mine")
    outcome = cli("run", "--out", earlier)
    assert (outcome.status, (earlier / name).read_text()) == (2, "mine")
    assert "is in the way" in outcome.err


@pytest.mark.parametrize("command", ["export", "bench", "complexity"])
def test_a_missing_model_is_named(cli, tmp_path, command):
    for path, cause in ((tmp_path / "nowhere", "is not there"), (tmp_path, "is not a model")):
        outcome = cli(command, path)
        assert (outcome.status, cause in outcome.err) == (2, True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_earlier_results_and_resumes(cli, earlier, stop):
    before, checkpoint = contents(earlier), earlier / "checkpoint.safetensors"
    options = ["--layers", "rnn:4", "--steps", "800", "--frames", "1000", "--out", earlier]
    with subprocess.Popen(
        [*PRS_EDGE, "run", *options],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        while not checkpoint.exists() and child.poll() is None:
            time.sleep(0.01)
        child.send_signal(stop)
        said = child.communicate()[1]
    assert b"Traceback" not in said
    assert (b"Run the same command again to resume" in said) == (stop == signal.SIGINT)
    assert child.returncode != 0
    assert before.items() <= contents(earlier).items()
    assert "Resuming training" in cli("train", *options).err
    assert read_card(earlier).spec.stack == "rnn:4"


def test_a_disk_that_takes_no_more_leaves_earlier_exports_whole(earlier):
    before = contents(earlier)
    child = subprocess.run(
        [*PRS_EDGE, "export", earlier, "--prefix", "other"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000)),
        capture_output=True,
        text=True,
    )
    assert (child.returncode, "File too large" in child.stderr) == (2, True)
    assert contents(earlier) == before


@pytest.mark.parametrize("words", ["--layers lstm:999999999", "--relays 99999999 --preset paper"])
def test_a_request_past_the_limits_is_refused_within_caps(tmp_path, words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    command = [*PRS_EDGE, "train", *words.split(), "--out", tmp_path]
    child = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)
    assert (child.returncode, "must be a whole number from 1 to" in child.stderr) == (2, True)


def test_opening_an_export_loads_nothing_heavy():
    script = "import sys, prs_edge; prs_edge.load(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, SHIPPED / "default" / "model.onnx"]
    loaded = subprocess.run(command, capture_output=True, text=True).stdout.split()
    assert "onnxruntime" in loaded
    assert not {"scipy.special", "scipy.linalg", "scipy.fft", "rich", "torch"} & set(loaded)


def test_help_loads_nothing_heavy():
    script = "import sys, prs_edge.cli; prs_edge.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "prs_edge.options.commands" in loaded.split()
    assert not {"numpy", "scipy", "torch", "onnx", "matplotlib"} & set(loaded.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_a_function_and_takes_json(cli, command):
    assert "--json" in cli(command, "--help").out
    function = COMMANDS[command].function or command
    assert getattr(prs_edge, function).__name__ == function
