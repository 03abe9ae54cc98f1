"""The tools and data that tests need. A tool is tried on a small job, as it may lack a part."""

import shlex
import subprocess
from functools import cache
from pathlib import Path

import pytest

from tools.dsp.emulated import BOARDS
from tools.dsp.gnu_as import AS_C6X
from tools.dsp.running import written
from tools.dsp.targets import GCC_C6X

SANITIZERS = "-O1 -fsanitize=address,undefined -fno-sanitize-recover=all"
CLANG_FOR_ARM = "--target=arm-none-eabi -isystem /usr/lib/arm-none-eabi/include -fshort-enums"
# Its sandbox does not start for root or in a container, and the only pages are our own.
CHROMIUM = (
    "chromium --headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update --user-data-dir=profile --dump-dom"
)
# The skips that no installation cures, by how their reasons start.
_NO_REFERENCE_DATA = "the reference data is not beside the checkout, in ../shared"
PROCESSOR_LACKS = "this processor lacks one of"

_ROOT = Path(__file__).parent.parent
_FILES = {
    "probe.c": '#include <stdio.h>\nint main(void) { return puts("") < 0; }\n',
    "probe.cpp": "#include <cstdio>\nint main() {}\n",
    "CMakeLists.txt": "cmake_minimum_required(VERSION 3.13)\nproject(probe NONE)\n",
}


def _line(*words):
    return shlex.join(map(str, words))


def _runs(compiler, emulator=""):
    return f"{compiler} probe.c && {emulator} ./a.out"


_JOBS = {
    **{name: _runs(name) for name in ("cc", "gcc", "clang", "ccache gcc")},
    **{f"{name} sanitizers": _runs(f"{name} {SANITIZERS}") for name in ("gcc", "clang")},
    "g++": "g++ probe.cpp && ./a.out",
    "nm": "cc -c probe.c && nm probe.o",
    "make": "make --version",
    "cmake": "cmake .",
    "chromium": f"{CHROMIUM} about:blank",
    "arm-none-eabi-gcc": "arm-none-eabi-gcc --specs=nosys.specs probe.c",
    "aarch64-linux-gnu-gcc": "aarch64-linux-gnu-gcc probe.c",
    "riscv64-unknown-elf-gcc": _line(*BOARDS["rv32"].command, "-c", "probe.c"),
    "clang for Arm": f"clang {CLANG_FOR_ARM} -c probe.c",
    "emulated x86": _runs("gcc -static", "qemu-x86_64 -cpu max"),
    "emulated aarch64": _runs("aarch64-linux-gnu-gcc -static", "qemu-aarch64"),
    **{
        f"emulated {name}": _runs(_line(*board.command, *board.link), f"{board.emulator} -kernel")
        for name, board in BOARDS.items()
    },
    "as from `make check-dsp`": _line(AS_C6X / "as", "/dev/null"),
    "cc1 from `make check-dsp`": _line(GCC_C6X / "cc1", "-quiet", "/dev/null", "-o", "-"),
    "tflite-runtime": _line(_ROOT / ".venv-tflite/bin/python", "-c", "import tflite_runtime"),
    "ONNX Runtime 1.17": _line(_ROOT / ".venv-onnx/bin/python", "-c", "import onnxruntime"),
}


def need(*tools):
    """Skip the test unless these work. `@pytest.mark.needs(*tools)` does so before its fixtures."""
    __tracebackhide__ = True  # so the skip is reported at the test
    for tool in tools:
        if fault := _fault(_JOBS[tool]):
            pytest.skip(f"needs {tool}: {fault}")


@cache
def _fault(job):
    with written(_FILES) as folder:
        try:
            done = subprocess.run(
                job, shell=True, cwd=folder, input="", capture_output=True, text=True, timeout=120
            )
        except subprocess.TimeoutExpired:
            return "it does not end"
    if done.returncode:
        return done.stderr.strip().partition("\n")[0] or f"it ends with status {done.returncode}"
    return None


@pytest.fixture(scope="session")
def shared():
    """Reference values and real captures, which are kept beside the checkout."""
    folder = _ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip(_NO_REFERENCE_DATA)
    return folder


def pytest_addoption(parser):
    parser.addoption("--all-tools", action="store_true", help="fail what would skip for a tool")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        need(*mark.args)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skips_for_tools((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skips_for_tools((yield), collector.config)


def _without_skips_for_tools(report, config):
    if config.getoption("all_tools") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if not reason.startswith((_NO_REFERENCE_DATA, PROCESSOR_LACKS)):
            report.outcome, report.longrepr = "failed", f"--all-tools allows no skip: {reason}"
    return report
