"""The two files in the builds that users have: four compilers, CMake, and no stdio."""

import re

import pytest

from prs_edge.exporters.c import c_files
from tests.c.models import both_formats, model_of, write_c
from tests.c.targets import STRICT, run
from tests.needs import need

COMPILERS = {
    "gcc": "gcc",
    "clang": "clang",
    "arm": "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb --specs=nosys.specs",
    "arm-mode": "arm-none-eabi-gcc -mcpu=cortex-r5 -marm --specs=nosys.specs",
    "risc-v": "riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 --specs=picolibc.specs",
}
TEN_LINES = """#include "prs.h"
#include "hop.h"
static prs_state first;
static hop_state second;
int main(void) {
    prs_sample a[PRS_INPUTS] = {prs_from_float(0.5f)};
    hop_sample b[HOP_INPUTS] = {hop_from_q15(1000)};
    prs_reset(&first), hop_reset(&second);
    prs_step(&first, a, a), hop_step(&second, b, b);
    return prs_timer(prs_forecast_power(a), PRS_UNIT_POWER, 9, 9) > 9; }
"""
PROJECT = """
cmake_minimum_required(VERSION 3.13)
project(radio C)
add_subdirectory(a)
add_subdirectory(b)
add_executable(radio main.c)
target_link_libraries(radio PRIVATE prs hop)
"""
LIKE_ZEPHYR = """
cmake_minimum_required(VERSION 3.13)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(radio C)
add_library(zephyr_interface INTERFACE)
target_compile_options(zephyr_interface INTERFACE -mcpu=cortex-m4 -mthumb)
add_subdirectory(a)
"""
BOTH_SELF_TESTS = """
#include "prs.h"
#include "hop.h"
static prs_state first;
static hop_state second;
int main(void) { return prs_selftest(&first) + 2 * hop_selftest(&second); }
"""


@pytest.mark.long
@pytest.mark.parametrize("level", ["-O0", "-Os"])
@pytest.mark.parametrize("compiler", COMPILERS)
def test_two_files_of_each_prefix_build_alone_without_a_warning(tmp_path, compiler, level):
    command = COMPILERS[compiler].split()
    need(command[0])
    for prefix, model in ("prs", model_of("bank", "float")), ("hop", model_of("mixed", "quant")):
        files = c_files(model, prefix)
        for name in (f"{prefix}.c", f"{prefix}.h"):
            (tmp_path / name).write_text(files[name])
    (tmp_path / "main.c").write_text(TEN_LINES)
    (tmp_path / "target.h").write_text("#error the user's own")
    run(*command, *STRICT.split(), level, "-I.", "prs.c", "hop.c", "main.c", cwd=tmp_path)


def cmake(source, build):
    need("cmake", "make", "cc")
    run("cmake", "-S", source, "-B", build, "-Werror=dev")
    run("cmake", "--build", build)


def test_cmake_adds_two_folders_and_firmware_calls_their_self_tests(tmp_path):
    write_c(tmp_path / "a", model_of("wiener", "float"))
    source = write_c(tmp_path / "b", model_of("wiener", "quant"), "hop") / "hop.c"
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "main.c").write_text(BOTH_SELF_TESTS)
    cmake(tmp_path, tmp_path / "build")
    run(tmp_path / "build" / "radio")
    source.write_text(re.sub(r"LOOSE\((-?\d+)", r"LOOSE(1 + \1", source.read_text(), count=1))
    cmake(tmp_path, tmp_path / "build")
    assert run(tmp_path / "build" / "radio", check=False).returncode == 2


def test_cmake_takes_the_flags_for_the_core_from_zephyr(tmp_path):
    """A stand-in for Zephyr's target: Zephyr itself is not here."""
    need("arm-none-eabi-gcc")
    write_c(tmp_path / "a", model_of("stateless", "quant"))
    (tmp_path / "CMakeLists.txt").write_text(LIKE_ZEPHYR)
    cmake(tmp_path, tmp_path / "build")
    assert b"Cortex-M DSP" in (tmp_path / "build" / "a" / "libprs.a").read_bytes()


def test_cmake_builds_a_folder_on_its_own(tmp_path):
    cmake(write_c(tmp_path / "c", model_of("wiener", "quant")), tmp_path / "build")
    assert "self-test: PASS" in run("ctest", "-V", cwd=tmp_path / "build").stdout


@both_formats
def test_the_self_test_function_needs_no_library_and_little_stack(tmp_path, number_format):
    need("arm-none-eabi-gcc")
    write_c(tmp_path, model_of("bank", number_format))
    flags = f"{STRICT} -Os -mcpu=cortex-m4 -mfloat-abi=hard -DPRS_NO_MAIN -fstack-usage".split()
    run("arm-none-eabi-gcc", *flags, "-c", "prs.c", "selftest.c", cwd=tmp_path)
    needed = run("arm-none-eabi-nm", "-uj", "prs.o", "selftest.o", cwd=tmp_path).stdout.split()
    assert {x for x in needed if not x.startswith("prs_")} <= {"memcpy", "memmove", "memset"}
    frames = re.findall(r"\t(\d+)\t", (tmp_path / "selftest.su").read_text())
    assert 0 < sum(map(int, frames)) <= 96


def test_a_reset_takes_no_stack_in_a_debug_build(tmp_path):
    need("arm-none-eabi-gcc")
    write_c(tmp_path, model_of("bank", "quant"))
    run("arm-none-eabi-gcc", "-O0", "-fstack-usage", "-c", "prs.c", cwd=tmp_path)
    assert int(re.search(r"prs_reset\t(\d+)", (tmp_path / "prs.su").read_text())[1]) <= 32


@both_formats
def test_a_filter_holds_no_section_of_another_predictor(number_format):
    sections = re.findall(r"/\* ---- (\w+)", c_files(model_of("wiener", number_format))["prs.c"])
    assert "layout" in sections
    assert not [name for name in sections if re.search("wide|softmax|tanh", name)]


@pytest.mark.parametrize("core", ["cortex-m3", "cortex-m4", "cortex-m33", "cortex-m55"])
def test_clang_finds_the_cycle_counter(tmp_path, core):
    need("clang for Arm")
    write_c(tmp_path, model_of("stateless", "quant"))
    (tmp_path / "stdio.h").touch()
    flags = "--target=arm-none-eabi", f"-mcpu={core}", "-ffreestanding", "-I."
    assert "0xE0001004" in run("clang", *flags, "-E", "selftest.c", cwd=tmp_path).stdout
