"""The worked relay in firmware_models/relay, on the emulated Cortex-M4."""

import re
import sys

import numpy as np
import pytest

from prs_edge.relay.network.protocol import Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.selection import Gains, select
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.models import model_of, write_c
from tests.c.targets import run
from tests.models import SHIPPED
from tests.needs import need

RELAY, FRAMES = SHIPPED / "relay", 800
PILOT = np.dtype([("estimate", "<i2", 2), ("is_lost", "?"), ("has_decoded", "?")])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The model, the folder that `make` worked in, and what it printed."""
    need("make", "emulated cortex-m4")
    folder = tmp_path_factory.mktemp("relay")
    model = model_of("online-longest", "quant")
    settings = f"MODEL={write_c(folder / 'c', model)}", f"BUILD={folder}", f"FRAMES={FRAMES}"
    report = run("make", "-s", "-C", RELAY, f"PYTHON={sys.executable}", *settings).stdout
    return model, folder, " ".join(report.split())


def test_make_checks_the_log_and_shows_the_gain(made):
    *_, report = made
    assert f"All {16 * FRAMES:,} of the board's outputs are the host's" in report
    assert f"{FRAMES} of the board's {FRAMES} decisions are the host's" in report
    outages = re.search(r"outdated estimates (\d+) the board (\d+)", report)
    assert int(outages[1]) > 30 > 10 * int(outages[2]) - 10


def test_the_boards_decisions_are_those_of_numpy_and_the_simulator(made):
    model, folder, _ = made
    pilots = np.fromfile(folder / "pilots.bin", PILOT).reshape(FRAMES, 8)
    decisions = re.findall(r"# relay (\S+) timer (\S+)", (folder / "board.log").read_text())
    relay, ticks = np.array(decisions, int).T
    assert 0.03 < pilots["is_lost"].mean() < 0.07
    assert 0.5 < pilots["has_decoded"].mean() < 0.9

    estimates = pilots["estimate"] @ [1, 1j] / 4096
    forecast = forecast_all(NumpyRuntime(model), estimates, pilots["is_lost"])
    # Each second hop's gain is its relay's number, so the gain that results names the choice.
    numbers = np.tile(np.arange(1.0, 9), (FRAMES, 1))
    gains = Gains(pilots["has_decoded"] + 0.5, numbers, np.zeros(FRAMES))
    played = select(Scenario(protocol=Protocol(timer_us=100)), gains, abs(forecast.astype(complex)))
    case = np.arange(FRAMES), pilots["has_decoded"].sum(axis=1)
    np.testing.assert_array_equal(relay, played.second[case] - 1)
    assert ticks == pytest.approx(10_000 * played.contest.time_lost[case] - 0.5, abs=0.51)


def test_the_host_sees_one_wrong_decision(made, tmp_path):
    _, folder, _ = made
    log = re.sub(r"# relay \d", "# relay -1", (folder / "board.log").read_text(), count=1)
    (tmp_path / "log").write_text(log)
    flags = "--frames", str(FRAMES), "--model", folder / "c"
    done = run(sys.executable, RELAY / "host.py", "judge", tmp_path / "log", *flags, check=False)
    assert (done.returncode, done.stdout.split()[0]) == (1, str(FRAMES - 1))
