"""A C folder as a runtime."""

import hashlib
import platform
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from prs_edge.errors import InputError
from prs_edge.exporters.loading import load
from prs_edge.runtime import compiler
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.models import assert_agrees, both_formats, model_of, write_c
from tests.models import fading
from tests.needs import need

pytestmark = pytest.mark.needs("cc")


@pytest.fixture
def folder(tmp_path):
    return write_c(tmp_path / "a b", model_of("wiener", "quant"), "driver")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def assert_works(runtime):
    csi, reference = fading(80, 2), NumpyRuntime(model_of("wiener", "quant"))
    assert (forecast_all(runtime, csi) == forecast_all(reference, csi)).all()


@both_formats
def test_many_links_in_uneven_chunks_equal_numpy(tmp_path, number_format):
    model, csi = model_of("mixed", number_format), fading(60, 33)
    runtime, reference = load(write_c(tmp_path, model)), NumpyRuntime(model)
    values, state, parts = runtime.encode(csi), runtime.reset_streams(11), []
    for chunk in np.split(values, [1, 1, 18]):
        before = state.copy()
        part, after = runtime.run_values(state, np.asfortranarray(chunk))
        assert (state == before).all()
        state = after
        parts.append(part)
    assert_agrees(
        np.concatenate(parts), reference.run_values(reference.reset_streams(11), values)[0]
    )

    step = runtime.stepper()
    assert (np.array([step(x).copy() for x in values[:, :1]]) == np.concatenate(parts)[:, :1]).all()


def test_a_state_for_other_links_is_refused(folder):
    runtime = load(folder)
    with pytest.raises(ValueError, match="as many links"):
        runtime.run(runtime.reset(2), fading(5, 3))


def test_paced_steps_wait_and_the_wait_is_not_counted(folder):
    runtime = load(folder)
    values = runtime.encode(fading(10, 1))
    start = time.perf_counter()
    taken_s = runtime.time_steps(values, 0.01)
    elapsed_s = time.perf_counter() - start
    assert taken_s.shape == (10,)
    assert elapsed_s >= 0.1
    assert 0 < taken_s.min() < elapsed_s / 20


def test_a_folder_is_compiled_once_even_with_extra_files(folder, cache, monkeypatch):
    with ThreadPoolExecutor(2) as pool:
        for runtime in pool.map(load, [folder] * 2):
            assert_works(runtime)
    assert len(list(cache.rglob("*.*"))) == 1
    (folder / "main.c").write_text("#error mine")
    monkeypatch.setattr(compiler, "_build", lambda *_: pytest.fail("compiled again"))
    assert_works(load(folder))


def test_a_new_export_is_not_served_from_the_cache(folder):
    load(folder)
    model, csi = model_of("stateless", "quant"), fading(9, 2)
    runtime = load(write_c(folder, model, "driver"))
    assert (forecast_all(runtime, csi) == forecast_all(NumpyRuntime(model), csi)).all()


@pytest.mark.parametrize(
    "harm",
    [lambda library: library[:5000], lambda _: hashlib.sha256().digest()],
    ids=["cut", "void"],
)
def test_a_cached_library_that_cannot_load_is_rebuilt(folder, cache, monkeypatch, harm):
    load(folder)
    (library,) = cache.rglob("*.so")
    damaged = cache.with_name("other") / library.relative_to(cache)
    damaged.parent.mkdir(parents=True)
    damaged.write_bytes(harm(library.read_bytes()))
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache.with_name("other")))
    assert_works(load(folder))


def test_a_cache_that_cannot_be_written_only_costs_time(folder, cache):
    cache.write_text("a file, not a folder")
    assert_works(load(folder))


def test_a_missing_compiler_is_named(folder, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc -O2")
    with pytest.raises(InputError, match="needs a C compiler"):
        load(folder)


def test_a_compiler_that_fails_on_the_folder_is_quoted(folder, monkeypatch):
    monkeypatch.setenv("CC", f"{find_compiler()[0]} -Dsample=1")
    with pytest.raises(InputError, match="could not build"):
        load(folder)


@pytest.mark.parametrize(
    ("tool", "command", "is_used"),
    [
        ("gcc", "env gcc", True),
        ("ccache gcc", "ccache gcc", True),
        ("arm-none-eabi-gcc", "arm-none-eabi-gcc -mcpu=cortex-m4", False),
        ("aarch64-linux-gnu-gcc", "aarch64-linux-gnu-gcc", platform.machine() == "aarch64"),
    ],
)
def test_cc_may_have_a_wrapper_or_be_a_cross_compiler(folder, monkeypatch, tool, command, is_used):
    need(tool)
    program = shutil.which(command.split()[0])
    monkeypatch.setenv("CC", command)
    assert (find_compiler()[0] == program) == is_used
    assert_works(load(folder))


@pytest.mark.needs("gcc")
def test_a_cc_that_cannot_build_is_passed_over(folder, tmp_path, monkeypatch):
    (tmp_path / "cc").symlink_to(shutil.which("false"))
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.delenv("CC", raising=False)
    assert find_compiler() == (shutil.which("gcc"),)
    assert_works(load(folder))
