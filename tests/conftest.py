import gc
import json
import os
from importlib import import_module
from typing import NamedTuple

# Tests run side by side, and their matrices are too small to gain from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings
from matplotlib.figure import Figure

from prs_edge.cli import main
from prs_edge.evaluation.design import rivals, rivals_to_ship
from prs_edge.evaluation.stress import stress_cases
from prs_edge.exporters.verification import Verifier

pytest_plugins = ["pytester", "tests.cluster", "tests.needs"]

gc.set_threshold(50_000)  # with PyTorch loaded, each collection of garbage is slow
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def cli(capsys):
    """Run prs-edge in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep tests out of the user's own cache and settings. Workers share what they compile."""
    own = tmp_path_factory.getbasetemp()
    common = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(common / "cache"))
        patch.setenv("XDG_CONFIG_HOME", str(own / "config"))
        yield


@pytest.fixture(scope="session", autouse=True)
def short_timings():
    """No test relies on a time, so `run` takes few."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("_TIMED_STEPS", "_FEW_TIMED_STEPS"):
            patch.setattr(import_module("prs_edge.api.run"), name, 100)
        yield


@pytest.fixture(scope="session", autouse=True)
def no_robust_rival():
    """Scoring `robust` beside every model would be slow. Tests that want it ask for it."""
    with pytest.MonkeyPatch.context() as patch:
        for command in ("run", "search"):
            patch.setattr(import_module(f"prs_edge.api.{command}"), "rivals_to_ship", rivals)
        yield


@pytest.fixture(scope="session", autouse=True)
def short_checks():
    """`online` is slow in every interpreter, so its exports are checked on fewer steps."""

    def shorter(models, csi):
        is_slow = models["float"].card.spec.family.is_slow_to_interpret
        return Verifier(models, csi[:64] if is_slow else csi)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(import_module("prs_edge.api.export"), "Verifier", shorter)
        yield


@pytest.fixture
def robust_rival(monkeypatch):
    monkeypatch.setattr(import_module("prs_edge.api.run"), "rivals_to_ship", rivals_to_ship)


@pytest.fixture
def few_cases(monkeypatch):
    """Only the first and last stress case, for a test of something else."""

    def ends(*arguments):
        first, *_, last = stress_cases(*arguments)
        return [first, last]

    monkeypatch.setattr("prs_edge.api.judging.stress_cases", ends)


@pytest.fixture(autouse=True)
def blank_images(request):
    """Plots are built, but laying one out is slow, so only tests marked `draws` get its image.

    A fixture of wider scope is set up before this one, and draws.
    """
    save = Figure.savefig

    def save_blank(_, *arguments, **options):
        save(Figure(figsize=(0.1, 0.1)), *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("draws"):
            patch.setattr(Figure, "savefig", save_blank)
        yield
