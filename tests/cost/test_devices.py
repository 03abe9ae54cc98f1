import pickle
import re
from pathlib import Path

import pytest

from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import SHIPPED, load_device
from prs_edge.errors import InputError
from prs_edge.families.spec import Spec, parse_layers

LIKE = 'like = "c6748"\n'


@pytest.fixture
def profile(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "my chip.toml").write_text(text, encoding)
        return load_device(tmp_path / "my chip.toml")

    return load


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_figure_has_a_source(name):
    device = load_device(name.upper())
    assert pickle.loads(pickle.dumps(device)) == device
    assert "your profile" not in device.model_dump_json(exclude_defaults=True)
    for figure in device.figures.values():
        is_assumed = figure.low < figure.high
        assert is_assumed == figure.source.startswith("not confirmed")
        assert not name.startswith("c6") or is_assumed or figure.source.startswith(("SPR", "TI's"))


def test_a_profile_overrides_the_one_it_is_like(profile):
    mine = profile(f"\ufeff{LIKE}clocks_mhz = [200]\r\nl1d_bytes = 8192\n")
    assert (mine.name, mine.title, mine.like, mine.clock_mhz) == (
        "my_chip",
        "my_chip",
        "c6748",
        200,
    )
    assert mine.l1d_bytes.source == mine.clocks_source == "your profile"
    assert estimate(Spec(), mine).cycles > estimate(Spec(), load_device("c6748")).cycles


def test_own_kernel_terms_do_not_borrow_our_evidence(profile):
    mine = profile(LIKE + "[code.generated.quant]\ntanh = { value = 100 }")
    assert "counted" not in estimate(Spec(), mine).basis


def test_the_profiles_in_the_docs_load(profile):
    page = (Path(__file__).parents[2] / "docs" / "devices.md").read_text()
    examples = re.findall(r"```toml\n(.*?)```", page, re.S)
    assert len(examples) == 2
    assert all(estimate(Spec(), profile(text)).cycles > 5000 for text in examples)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (LIKE + "l1d_byte = 3", "l1d_byte is not a key of a profile: is it l1d_bytes"),
        (LIKE + "l1d_bytes = -1", "l1d_bytes.value"),
        (LIKE + 'l1d_bytes = "32 KB"', "l1d_bytes.value"),
        (LIKE + "l1d_bytes = nan", "l1d_bytes.value"),
        (LIKE + "l1d_bytes = true", "l1d_bytes.value"),
        (LIKE + "l1d_line_bytes = 0", "l1d_line_bytes must be above 0"),
        (LIKE + "cores = 0", "cores must be above 0"),
        (LIKE + "cores = { value = 2, low = 3 }", "cores: value must lie"),
        (LIKE + "clocks_mhz = []", "clocks_mhz"),
        (LIKE + "clocks_mhz = [0]", "clocks_mhz.0"),
        (LIKE + 'name = "../up"', "name"),
        (LIKE + "[code.generated.quant]\ndense = { macs = 1 }", "code.generated.quant.dense.macs"),
        (LIKE + '[code.plain.float]\ntanh = { value = "slow" }', "code.plain.float.tanh.value"),
        (LIKE + "[code.fast]", "code.fast"),
        (LIKE + "[calibrations]", "calibrations"),
        (LIKE + "idle_nj_per_cycle = 9", "idle_nj_per_cycle"),
        (LIKE + "format = 2", "format must be 1"),
        ('like = "c9999"', "like must be one of"),
        ("like = [1]", "like must be one of"),
        ("clocks_mhz = [100]", "cores is missing"),
        ("cores = = 1", "not TOML"),
    ],
)
def test_a_wrong_key_is_named(profile, text, named):
    with pytest.raises(InputError, match=re.escape(named)):
        profile(text)


def test_a_profile_that_costs_nothing_still_takes_a_cycle(profile):
    mine = profile(LIKE + '[assume]\nfree = 0\n[code.generated]\ntimes = "free"')
    assert estimate(Spec(), mine).cycles == 1


def test_utf16_is_refused(profile):
    with pytest.raises(InputError, match="UTF-8"):
        profile(LIKE, "utf-16")


# Whole, and with only the keys of the first release.
KERNELS = "".join(
    f"{name} = {{ call = 9, value = 2 }}\n" for name in ("tanh", "sigmoid", "softmax", "mul", "add")
)
FIRST_RELEASE = """format = 1
clocks_mhz = [100]
cores = 1
peak_flop_per_cycle = 2
float_macs_per_cycle = 1
quant_macs_per_cycle = 1
load_bytes_per_cycle = 4
l1d_bytes = 65536
l1d_ways = 2
l1d_line_bytes = 32
l1d_miss_cycles = 8
l1p_bytes = 65536
l1p_line_bytes = 32
l1p_miss_cycles = 8
l2_bytes = 1e6
[code.generated]
basis = "my timings"
""" + "".join(
    f"[code.generated.{name}]\nweight_bytes = {size}\ndense = {{ mac = 3 }}\n{KERNELS}"
    for name, size in (("quant", 1), ("float", 4))
)


def test_a_profile_of_the_first_release_gives_its_own_cycles(profile):
    rnn = Spec(parse_layers("rnn:4"), taps=0)
    macs = 2 * 4 + 8 * 4 + 4 * 2
    assert estimate(rnn, profile(FIRST_RELEASE)).cycles == 3 * macs + 2 * (9 + 2 * 4)


@pytest.mark.parametrize("layers", ["online", "online,gru:4"])
@pytest.mark.parametrize(
    ("timed", "words"),
    [((), "does not time it"), (("online",), "an earlier one"), (("online", "findings"), "")],
)
def test_a_profile_that_does_not_time_todays_online_says_so(profile, layers, timed, words):
    kernels = "".join(f"{name} = {{ call = 9000 }}\n" for name in timed)
    device = profile(FIRST_RELEASE.replace("dense =", f"{kernels}dense ="))
    step = estimate(Spec(parse_layers(layers), 63), device)
    assert words in step.basis
    assert ("online is a guess" in step.basis) == (step.high > 10 * step.low) == bool(words)


def test_our_c_needs_both_number_formats(profile):
    with pytest.raises(InputError, match=r"code\.generated\.float is missing"):
        profile(FIRST_RELEASE.partition("[code.generated.float]")[0])
