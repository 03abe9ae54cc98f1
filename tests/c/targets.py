"""Every path of the generated C, and how to build and run it on this machine."""

import platform
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from tests.needs import PROCESSOR_LACKS, need
from tools.dsp.emulated import BOARDS

HERE = Path(__file__).parent
BOARD = HERE.parent.parent / "firmware_models" / "cortex-m4"
STRICT = (
    "-std=c99 -Wall -Wextra -pedantic -Werror -Wshadow -Wconversion -Wdouble-promotion -Wundef "
    "-Wstrict-prototypes -Wvla"
)


def run(*command, cwd=None, check=True):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


@dataclass(frozen=True)
class Target:
    """`path` is what the self-test must report, and `features` what the host must have."""

    path: str
    flags: str = ""
    features: str = ""
    compiler: str = "gcc"
    emulator: str = ""
    extras: tuple = ()
    emulated: str = ""  # the core, as tests/needs.py names it
    clang: str = ""  # with these flags, clang compiles the sources and `compiler` only links them

    def using(self, flags, compiler=None):
        return replace(self, flags=f"{self.flags} {flags}", compiler=compiler or self.compiler)

    def build(self, folder, *sources):
        """Leave `program` in the folder, built from these sources without a warning."""
        need(f"emulated {self.emulated}" if self.emulated else self.compiler)
        if "-fsanitize" in self.flags:
            need(f"{self.compiler} sanitizers")
        cpu = Path("/proc/cpuinfo").read_text().split() if platform.system() == "Linux" else []
        if not set(self.features.split()) <= set(cpu):
            pytest.skip(f"{PROCESSOR_LACKS} {self.features}")
        flags = f"{STRICT} -O2 {self.flags} -I. -o program".split()
        if self.clang:
            need("clang for Arm")
            run("clang", *f"{STRICT} -O2 {self.clang} -I. -c".split(), *sources, cwd=folder)
            sources = [Path(source).with_suffix(".o").name for source in sources]
        run(self.compiler, *flags, *self.extras, *sources, cwd=folder)

    def run(self, folder, *emulator_options, check=True):
        emulator = self.emulator.split()
        command = [*emulator[:1], *emulator_options, *emulator[1:], "./program"]
        return run(*command, cwd=folder, check=check)

    def stream(self, folder, values, *emulator_options, junk=0xFF):
        """What stream.c makes of values (time, values). As floats, 0xFF bytes are NaN."""
        (folder / "in.bin").write_bytes(bytes([junk]) + values.tobytes())
        self.run(folder, *emulator_options)
        return np.fromfile(folder / "out.bin", values.dtype).reshape(values.shape)


def _emulated(path, name):
    board = BOARDS[name]
    emulator = f"{board.emulator} -kernel"
    return Target(path, board.cpu, "", board.compiler, emulator, board.link, name)


_TI = (
    "-D__TI_COMPILER_VERSION__=8001003 -D_TMS320C6400_PLUS -D_TMS320C6740 -D_LITTLE_ENDIAN "
    "-Wno-unknown-pragmas"
)
_AVX512 = "avx512bw avx512vl"
HOSTED = {
    "portable": Target("portable", "-DPRS_PORTABLE"),
    "avx2": Target("AVX2", "-mavx2 -mfma", "avx2 fma"),
    "avx512": Target("AVX-512", "-mavx512bw -mavx512vl", _AVX512),
    "vnni": Target("AVX-512", "-O3 -march=cascadelake", f"{_AVX512} avx512_vnni"),
    "c674x": Target("C674x", _TI, extras=("-I", HERE / "ti")),
    "c66x": Target("C66x", f"{_TI} -D_TMS320C6600", extras=("-I", HERE / "ti")),
}
TARGETS = HOSTED | {
    "neon": Target(
        "NEON",
        "-static",
        compiler="aarch64-linux-gnu-gcc",
        emulator="qemu-aarch64",
        emulated="aarch64",
    ),
    "cortex-m4": _emulated("Cortex-M DSP", "cortex-m4"),
    "cortex-m55": _emulated("Helium", "cortex-m55"),
    "rv32": _emulated("portable", "rv32"),
}
PORTABLE = TARGETS["portable"]
