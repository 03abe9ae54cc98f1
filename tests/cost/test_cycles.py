import csv
import re
from collections import OrderedDict
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prs_edge.cost.assessment import plan
from prs_edge.cost.board import Deployment
from prs_edge.cost.cycles import call_cycles, estimate, floor_cycles
from prs_edge.cost.devices import SHIPPED, assuming, load_device
from prs_edge.cost.memory import missed_bytes
from prs_edge.cost.protocols import steps_per_frame
from prs_edge.cost.sizing import sizing
from prs_edge.cost.work import Call
from prs_edge.exporters.c.weights import stored_arrays
from prs_edge.families.spec import PAPER_SPEC, Layer, Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.options.cost import NUMBER_FORMATS
from prs_edge.quantize.calibration import quantize


def deployed(spec, device, number_format="quant", clock_mhz=456, **changes):
    return replace(Deployment(spec, device, number_format, clock_mhz, 1000, 1, 0.05), **changes)


@pytest.fixture(scope="module")
def devices():
    return {name: load_device(name) for name in SHIPPED}


@pytest.fixture(scope="module")
def published(shared):
    with (shared / "dsp" / "published-cycles.csv").open() as file:
        return {(r["core"], r["kernel"], r["variant"]): r for r in csv.DictReader(file)}


def kernel_cycles(device, way, number_format, kernel, *sizes):
    timing = device.code[way].timings[number_format]
    figures = {name: figure.value for name, figure in device.figures.items()}
    return sum(call_cycles(Call(kernel, "", *sizes), timing, figures).values())


# These two show that TI's figures were entered right. They do not validate the model.
@pytest.mark.parametrize(
    ("device", "core", "name", "number_format", "kernel"),
    [
        ("c6748", "C674x", "DSPF_sp_dotprod", "float", "dense"),
        ("c6748", "C674x", "DSPF_sp_vecmul", "float", "mul"),
        ("c6748", "C674x", "DSPF_sp_w_vec", "float", "add"),
        ("c6748", "C64x+", "DSP_dotprod", "quant", "dense"),
        ("c6748", "C64x+", "DSP_w_vec", "quant", "mul"),
        ("c6748", "C64x+", "DSP_add16", "quant", "add"),
        ("c6678", "C66x", "DSPF_sp_dotprod", "float", "dense"),
        ("c6678", "C66x", "DSPF_sp_vecmul", "float", "mul"),
        ("c6678", "C66x", "DSPF_sp_vecadd", "float", "add"),
        ("c6678", "C66x", "DSP_dotprod", "quant", "dense"),
        ("c6678", "C66x", "DSP_w_vec", "quant", "mul"),
        ("c6678", "C66x", "DSP_add16", "quant", "add"),
    ],
)
def test_dsplib_terms_are_tis(devices, published, device, core, name, number_format, kernel):
    row = published[core, name, "float32" if number_format == "float" else "int16"]
    slope, start = re.fullmatch(r"(\S+)\*N[xr] \+ (\d+)", row["cycles_formula"]).groups()
    for length in (64, 128):
        sizes = (1, length) if kernel == "dense" else (length,)
        ours = kernel_cycles(devices[device], "library", number_format, kernel, *sizes)
        assert ours == Fraction(slope) * length + int(start)


@pytest.mark.parametrize(("device", "core"), [("c6748", "C674x"), ("c6678", "C66x")])
def test_mathlib_terms_are_tis(devices, published, device, core):
    def ti(kernel, variant):
        return int(published[core, kernel, variant]["cycles"])

    plain, library = (devices[device].code[way].timings["float"] for way in ("plain", "library"))
    assert plain.tanh.value == ti("tanhsp", "rts")
    assert plain.sigmoid.value == ti("expsp", "rts") + ti("divsp", "rts")
    assert (library.tanh.call, library.tanh.value) == (
        ti("tanhsp", "inline"),
        ti("tanhsp", "vector_per_element"),
    )
    vectors = ti("expsp", "vector_per_element") + ti("recipsp", "vector_per_element")
    assert library.sigmoid.value == vectors + 2 * library.mul.value


def test_a_plain_port_takes_a_fifth_of_the_c6748(devices):
    step = estimate(PAPER_SPEC, devices["c6748"], "float", implementation="plain")
    assert 90_000 < step.cycles < 125_000
    assert sum(parts["activations"] for parts in step.layers.values()) == 125 * 330 + 150 * 319


def test_the_floor_of_the_papers_network(devices):
    assert floor_cycles(PAPER_SPEC, devices["c6748"], "float") == {
        "multipliers": 5600,
        "loads": 2800,
    }
    assert floor_cycles(PAPER_SPEC, devices["c6678"], "float") == {
        "multipliers": 1400,
        "loads": 2800,
    }


@given(
    st.sampled_from(["lstm", "gru", "rnn", "bank"]),
    st.integers(1, 300),
    st.integers(1, 64),
    st.sampled_from(SHIPPED),
    st.sampled_from(NUMBER_FORMATS),
)
def test_floor_range_and_caches_are_in_order(kind, width, taps, name, number_format):
    spec, device = Spec((Layer(kind, width),), taps), load_device(name)
    floor = max(floor_cycles(spec, device, number_format).values())
    for way in (way for way, code in device.code.items() if number_format in code.timings):
        warm, cold = (
            estimate(spec, device, number_format, implementation=way, cold=cold)
            for cold in (False, True)
        )
        assert floor <= warm.cycles <= cold.cycles
        assert warm.low < warm.cycles < warm.high
        assert warm.cycles == round(sum(sum(parts.values()) for parts in warm.layers.values()))


def test_what_ships_meets_its_budgets(devices):
    def cycles(layers, taps, cold=True):
        return estimate(Spec(parse_layers(layers), taps), devices["c6748"], cold=cold).cycles

    assert cycles("lstm:25,lstm:25", 4, cold=False) <= 22_800
    for cold in (False, True):
        default = cycles("lstm:25,lstm:25", 4, cold)
        assert all(10 * cycles("wiener", taps, cold) <= default for taps in range(31, 65))
    assert cycles("bank:60", 63) <= 45_600


def test_floats_overflow_l1d_and_integers_fit(devices):
    for number_format, home in (("float", "l2"), ("quant", "l1")):
        found = plan(deployed(PAPER_SPEC, devices["c6748"], number_format))
        assert found["memory"]["data_in"] == home
        assert (found["layers"]["lstm1"]["stalls"] > 0) == (home == "l2")
        assert found["cold_cycles"] > found["warm_cycles"]


@pytest.mark.parametrize("layers", ["lstm:25,lstm:25", "gru:21,rnn:7", "bank:7", "wiener"])
def test_weight_bytes_are_those_of_the_c(devices, layers, rng):
    predictor = random_predictor(Spec(parse_layers(layers)), rng)
    for model in (predictor.model, quantize(predictor)):
        stored = sum(array.numbers.nbytes for array in stored_arrays(model))
        for device in devices.values():
            step = estimate(predictor.spec, device, model.card.number_format)
            assert step.memory.weights == stored


@pytest.mark.parametrize("ways", [1, 2, 4])
@pytest.mark.parametrize("lines", [20, 64, 65, 70, 90, 200])
def test_misses_are_those_of_a_simulated_cache(ways, lines):
    sets = [OrderedDict() for _ in range(64 // ways)]
    for _ in range(3):
        misses = 0
        for line in range(lines):
            held = sets[line % len(sets)]
            misses += held.pop(line, None) is None
            held[line] = True
            if len(held) > ways:
                held.popitem(last=False)
    assert missed_bytes(lines, 64, ways) == misses


def test_fixing_an_assumption_narrows_the_range(devices):
    loose = estimate(PAPER_SPEC, devices["c6748"], "float")
    free = assuming(devices["c6748"], {"l1d_miss_cycles": 0})
    fixed = estimate(PAPER_SPEC, free, "float")
    assert fixed.cycles < loose.cycles
    assert fixed.high - fixed.low < loose.high - loose.low


def test_steps_a_frame():
    assert [steps_per_frame(Spec(), p, 6) for p in ("df", "af", "central")] == [1, 2, 6]
    assert [steps_per_frame(PAPER_SPEC, "central", relays) for relays in (8, 9)] == [1, 2]


def test_what_follows_from_the_cycles(devices):
    found = plan(deployed(Spec(), devices["c6748"], clock_mhz=375, steps=2))
    cycles = found["cycles"]
    assert found["microseconds"] == pytest.approx(cycles / 375)
    assert found["load"] == pytest.approx(2 * cycles / 375_000)
    assert found["highest_rate_hz"] == pytest.approx(375e6 / (2 * cycles))
    assert found["links_per_core"] == 375_000 // cycles
    assert found["energy"]["microjoules"] == pytest.approx(cycles / 456 * 0.66046, rel=1e-3)
    assert found["verdict"] == "over"


@pytest.mark.parametrize("layers", ["lstm:25,lstm:25", "gru:9", "bank:8", "wiener"])
def test_no_larger_predictor_fits(devices, layers):
    spec, device = Spec(parse_layers(layers)), devices["c6748"]
    budget = 0.004 if layers == "wiener" else 0.05
    found = sizing(deployed(spec, device, budget=budget))["curves"][0]["largest"]

    def fits(size):
        sized = replace(
            spec, layers=(Layer(spec.layers[0].kind, 1 if layers == "wiener" else size),)
        )
        sized = replace(sized, taps=size) if layers == "wiener" else sized
        return estimate(sized, device).cycles <= budget * 456_000

    assert fits(found["size"])
    assert not any(map(fits, range(found["size"] + 1, min(found["size"] + 60, 512))))


def test_a_predictor_past_the_flash_has_no_room(devices):
    huge = Spec(parse_layers("lstm:512"))
    found = plan(deployed(huge, devices["cortex-m4"], "quant", 168, rate_hz=0.01))
    assert found["verdict"] == "no room"
    found = plan(deployed(huge, devices["c6748"], rate_hz=0.01))
    assert (found["verdict"], found["memory"]["data_in"]) == ("fits", "external")


ONLINE = Spec(parse_layers("online"), 63, input_limit=32)
ROBUST = replace(ONLINE, layers=parse_layers("online,gru:9"))


@pytest.mark.parametrize("name", SHIPPED)
def test_online_has_no_weights_and_still_a_floor_stalls_and_a_wide_state(devices, name):
    warm, cold = (estimate(ONLINE, devices[name], cold=cold) for cold in (False, True))
    assert warm.memory.weights == 0
    assert name == "cortex-m55" or sum(parts["stalls"] for parts in cold.layers.values()) > 0
    assert 100 < max(floor_cycles(ONLINE, devices[name], "quant").values()) < warm.low
    assert 4 * 2 * 64 < warm.memory.state <= 1500


def test_the_largest_online_stays_within_its_own_limits(devices):
    def largest(budget):
        return sizing(deployed(ONLINE, devices["c6748"], budget=budget))["largest"]

    assert largest(1.0)["taps"] == 95
    shorter = deployed(replace(ONLINE, taps=39), devices["c6748"])
    assert largest(shorter.load(shorter.step.cycles + 1))["taps"] == 39
    assert largest(0.001) is None


def test_robust_grows_in_the_cells_behind_online(devices):
    found = sizing(deployed(ROBUST, devices["c6748"], budget=0.1))
    assert found["grows"] == "width"
    for curve in found["curves"]:
        largest = curve["largest"]
        assert largest["layers"] == "online" + f",gru:{largest['size']}" * curve["depth"]
        assert largest["taps"] == ROBUST.taps
        assert 0.8 < largest["cycles"] / found["allowed_cycles"] <= 1


def test_a_kernel_that_no_library_has_is_timed_as_our_c(devices):
    ours, library = (
        estimate(ONLINE, devices["c6748"], implementation=way) for way in ("generated", "library")
    )
    assert library.cycles == pytest.approx(ours.cycles, rel=0.02)
    assert "online is timed as our generated C" in library.basis
