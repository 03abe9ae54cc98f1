"""Every path against NumPy: integers bit for bit, floats to rounding."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from prs_edge.exporters.c.amalgamation import all_kernels
from prs_edge.exporters.c.weights import StoredArray, pack_matrix
from prs_edge.quantize import arithmetic
from prs_edge.quantize.arithmetic import saturate, shift_round
from tests.c.models import SPECS, assert_agrees, both_formats, case_of, model_of, write_c
from tests.c.targets import HERE, HOSTED, TARGETS
from tests.needs import CLANG_FOR_ARM, SANITIZERS

pytestmark = pytest.mark.long
KERNEL_SIZE = 67
PRODUCT_SHIFTS = (0, 1, 14, 15, 16, 17, 18, 30)
CORTEX_M = ("cortex-m4", "cortex-m55")


def built_by(compiler, core, flags=""):
    target = TARGETS[core]
    if compiler == "gcc":
        return target.using(flags)
    clang = f"{CLANG_FOR_ARM} {target.flags} {flags}"
    return replace(target.using("-Wl,-z,noexecstack"), clang=clang)


def check_stream(folder, target, name, number_format):
    inputs, expected = case_of(name, number_format)
    target.build(write_c(folder, model_of(name, number_format)), "prs.c", HERE / "stream.c")
    got = target.stream(folder, inputs)
    assert_agrees(got, expected)
    assert (target.stream(folder, inputs[:50], junk=0x5A) == got[:50]).all()


def kernel_results(folder, target, number_format, a, b):
    """What kernels.c writes for rows of a and b, as (kernels, rows, KERNEL_SIZE)."""
    (folder / "all_kernels.h").write_text(all_kernels(number_format))
    target.build(folder, HERE / "kernels.c")
    np.hstack([a, b]).tofile(folder / "in.bin")
    target.run(folder)
    return np.fromfile(folder / "out.bin", a.dtype).reshape(len(a), -1, KERNEL_SIZE).swapaxes(0, 1)


@both_formats
@pytest.mark.parametrize(
    ("target", "name"),
    [
        *((target, "mixed") for target in TARGETS),
        *(
            (target, "wide")
            for target in ("avx2", "vnni", "c66x", "neon", "cortex-m4", "cortex-m55")
        ),
        *((target, "bank") for target in ("vnni", "c674x", "cortex-m4", "cortex-m55")),
    ],
)
def test_a_long_hard_stream(tmp_path, target, name, number_format):
    check_stream(tmp_path, TARGETS[target], name, number_format)


@both_formats
@pytest.mark.parametrize("target", ["portable", "avx2", "vnni"])
def test_clang_gives_the_same(tmp_path, target, number_format):
    check_stream(tmp_path, HOSTED[target].using("", "clang"), "mixed", number_format)


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [("gcc", "-O0"), ("gcc", "-Os -fno-omit-frame-pointer"), ("clang", "-O0"), ("clang", "-O3")],
)
@pytest.mark.parametrize("core", CORTEX_M)
def test_the_cortex_m_assembly_suits_any_build(tmp_path, core, compiler, flags):
    target = built_by(compiler, core, flags)
    check_stream(tmp_path, target, "mixed", "quant")
    target.build(tmp_path, "prs.c", "selftest.c")
    assert f"path: {target.path}\nweights: intact" in target.run(tmp_path).stdout


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("core", CORTEX_M)
def test_cortex_m_products_of_every_shape(tmp_path, rng, core, compiler):
    """Each remainder of rows and columns, with the largest weights and samples among the rest."""
    shapes = [(1 + k * 7 % 37, columns) for k, columns in enumerate([*range(1, 38), 500, 503])]
    x = np.append(rng.integers(-32768, 32768, 18), np.full(486, -32768))
    arrays, calls, expected = [], [], []
    for k, (rows, columns) in enumerate(shapes):
        w = rng.choice([-127, -1, 0, 127, *rng.integers(-127, 128, 4)], (rows, columns))
        w[0], w[-1] = 127, -127
        bias, shift = rng.integers(-(2**20), 2**20, rows + 15), (0, 8, 16)[k % 3]
        loose = rows % 16 * (rows % 16 <= 4) * (columns + -columns % 4)
        arrays += [
            StoredArray("weight", f"w{k}", pack_matrix(w.astype("i1")), "", loose),
            StoredArray("accumulator", f"b{k}", bias.astype("i4"), ""),
        ]
        calls.append(f"CHECK_PRODUCT(w{k}, b{k}, {rows}, {columns}, {shift});")
        expected += [*saturate((w @ x[1 : columns + 1] + bias[:rows]) >> shift), 12345]
    arrays.append(StoredArray("sample", "x", x.astype("i2"), ""))
    (tmp_path / "all_kernels.h").write_text(all_kernels("quant"))
    (tmp_path / "arrays.h").write_text("".join(f"{array.definition()}\n" for array in arrays))
    (tmp_path / "calls.h").write_text("\n".join(calls) + "\n")
    target = built_by(compiler, core)
    target.build(tmp_path, HERE / "products.c")
    target.run(tmp_path)
    np.testing.assert_array_equal(np.fromfile(tmp_path / "out.bin", "i2"), expected)


@both_formats
@pytest.mark.parametrize(
    ("compiler", "target", "name"),
    [
        *(("clang", "portable", name) for name in SPECS),
        ("clang", "c674x", "mixed"),
        ("clang", "avx2", "mixed"),
        ("gcc", "avx512", "wiener"),
    ],
)
def test_the_sanitizers_find_nothing(tmp_path, compiler, target, name, number_format):
    check_stream(tmp_path, HOSTED[target].using(SANITIZERS, compiler), name, number_format)


def test_whole_registers_stay_inside_scratch(tmp_path):
    """Kernels are not inlined under a sanitizer, unless it is hidden from them as here."""
    target = HOSTED["avx512"].using("-fsanitize=address -U__SANITIZE_ADDRESS__")
    check_stream(tmp_path, target, "mixed", "quant")


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("target", ["portable", "vnni"])
def test_fast_math_keeps_the_guard_against_nan_and_infinity(tmp_path, target, compiler):
    check_stream(tmp_path, HOSTED[target].using("-O3 -ffast-math", compiler), "bank", "float")


@pytest.mark.parametrize(
    "target",
    [
        *(pytest.param(TARGETS[name], id=name) for name in TARGETS if name not in ("vnni", "c66x")),
        *(pytest.param(built_by("clang", core), id=f"clang-{core}") for core in CORTEX_M),
    ],
)
def test_integer_kernels_on_every_int16(tmp_path, rng, target):
    edges = np.array([-32768, -32767, -16384, -256, -1, 0, 1, 3, 256, 16384, 32767])
    every = np.arange(-32768, 32768)
    a = np.concatenate([every, every, np.repeat(edges, len(edges))])
    b = np.concatenate(
        [rng.permutation(every), rng.choice(edges, 65536), np.tile(edges, len(edges))]
    )
    a, b = (np.resize(x, (len(x) // KERNEL_SIZE + 1, KERNEL_SIZE)) for x in (a, b))
    expected = [arithmetic.tanh(a), arithmetic.sigmoid(a)]
    expected += [
        arithmetic.softmax(b, 0),
        arithmetic.softmax(b, 11),
        saturate(a + b),
        saturate(a - b),
    ]
    expected += [saturate(shift_round(a * b, shift)) for shift in PRODUCT_SHIFTS]
    expected += [np.maximum(a, shift_round(a * slope, 15)) for slope in (0, 328, 32735)]
    got = kernel_results(tmp_path, target, "quant", a.astype("i2"), b.astype("i2"))
    np.testing.assert_array_equal(got, expected)
    assert np.abs(got[0] - 32768 * np.tanh(a / 4096)).max() < 9
    assert np.abs(got[1] - 32768 * special.expit(a / 4096)).max() < 5


@pytest.mark.parametrize("target", ["portable", "avx2", "avx512", "c674x", "neon"])
def test_float_activations_have_their_stated_error(tmp_path, rng, target):
    a = np.linspace(-20, 20, 1000 * KERNEL_SIZE, dtype="f4").reshape(-1, KERNEL_SIZE)
    a[0, :2] = -3e38, 3e38
    b = (rng.normal(size=a.shape) * np.geomspace(0.01, 1000, len(a))[:, None]).astype("f4")
    tanh, sigmoid, softmax = kernel_results(tmp_path, TARGETS[target], "float", a, b)
    assert np.abs(tanh - np.tanh(a.astype(float))).max() < 1e-6
    assert np.abs(sigmoid - special.expit(a.astype(float))).max() < 5e-7
    assert np.abs(softmax - special.softmax(b.astype(float), axis=1)).max() < 1e-6
    assert np.abs(tanh).max() <= 1
