import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import prs_edge
from prs_edge.relay.theory.formulas import MODELS, Theory
from prs_edge.relay.theory.rice import fade_chance

RHOS = (0, 0.2906, -0.6425, 0.95, 0.999, 0.999999, 1)


def terms(model, relays, rho, snr_db):
    """The corrected closed form, as a mixture of exponentials: (weight, mean SNR)."""
    hop, rho = mpmath.mpf(10) ** (mpmath.mpf(snr_db) / 10) / 2, mpmath.mpf(rho)
    decodes, mean = (mpmath.exp(-3 / hop), hop) if model == "df" else (1, hop / 2)
    return [
        (-math.comb(relays, k) * (-decodes) ** k, mean * (k * (1 - rho**2) + rho**2) / k)
        for k in range(1, relays + 1)
    ]


# Computed apart from this package. The columns are relays, rho and SNR in dB, then FIGURES.
FIGURES = [
    ("df", "outage"), ("df", "capacity"), ("af", "outage"), ("af", "capacity"),
    ("af-per-hop", "outage"),
]  # fmt: skip
REFERENCE = [
    (1, 1, 6, 9.509180e-1, 1.470830e-1, 9.509180e-1, 4.287941e-1, 9.509180e-1),
    (1, 1, 30, 1.192829e-2, 4.051722, 1.192829e-2, 3.583708, 1.192829e-2),
    (1, 0.95, 20, 1.130796e-1, 2.325024, 1.130796e-1, 2.013056, 1.130796e-1),
    (1, 0.6425, 12, 5.309983e-1, 9.051579e-1, 5.309983e-1, 9.627007e-1, 5.309983e-1),
    (1, 0.2906, 6, 9.509180e-1, 1.470830e-1, 9.509180e-1, 4.287941e-1, 9.509180e-1),
    (1, 0.2906, 30, 1.192829e-2, 4.051722, 1.192829e-2, 3.583708, 1.192829e-2),
    (2, 1, 20, 1.278699e-2, 2.864628, 1.278699e-2, 2.442207, 1.278699e-2),
    (2, 0.95, 12, 2.972636e-1, 1.337688, 3.136329e-1, 1.226723, 3.362301e-1),
    (2, 0.6425, 6, 9.091837e-1, 2.657980e-1, 9.242465e-1, 4.922747e-1, 9.322218e-1),
    (2, 0.6425, 30, 4.486126e-3, 4.238680, 8.849296e-3, 3.746829, 1.015690e-2),
    (2, 0.2906, 20, 5.922285e-2, 2.486105, 1.083999e-1, 2.040651, 1.106824e-1),
    (8, 1, 12, 6.320404e-3, 2.055532, 6.320404e-3, 1.720540, 6.320404e-3),
    (8, 0.95, 6, 6.831268e-1, 7.269599e-1, 6.988815e-1, 8.654371e-1, 7.186869e-1),
    (8, 0.95, 30, 2.618243e-6, 5.058468, 5.627838e-6, 4.561183, 8.172279e-5),
    (8, 0.6425, 20, 2.129034e-2, 2.923120, 4.161962e-2, 2.459943, 6.623240e-2),
    (8, 0.2906, 12, 2.856546e-1, 1.384588, 4.795464e-1, 1.032049, 5.039068e-1),
    (64, 1, 6, 3.991697e-2, 1.408774, 3.991697e-2, 1.241836, 3.991697e-2),
    (64, 1, 30, 7.961546e-124, 5.581258, 7.961546e-124, 5.082556, 7.961546e-124),
    (64, 0.95, 20, 1.536621e-10, 3.840875, 1.243935e-9, 3.354290, 1.434750e-6),
    (64, 0.6425, 12, 5.868844e-2, 1.981945, 1.231464e-1, 1.589747, 2.288504e-1),
    (64, 0.2906, 6, 7.157044e-1, 7.366120e-1, 9.021878e-1, 5.186949e-1, 9.246019e-1),
    (64, 0.2906, 30, 4.253422e-3, 4.292138, 8.486137e-3, 3.798249, 1.005371e-2),
]


@pytest.mark.parametrize("row", REFERENCE)
def test_it_equals_the_reference_figures(row):
    relays, rho, snr_db, *expected = row
    found = [getattr(Theory(model, relays, rho), name)(snr_db) for model, name in FIGURES]
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("model", ["df", "af"])
@pytest.mark.parametrize("relays", [1, 3, 16, 128])
def test_outage_equals_the_alternating_sum_at_120_digits(model, relays):
    checked = []
    for rho, snr_db in itertools.product(RHOS, (-5, 4, 7, 9, 11, 14, 25, 60, 100)):
        with mpmath.workdps(120):
            parts = terms(model, relays, rho, snr_db)
            exact = float(1 - sum(weight * mpmath.exp(-3 / mean) for weight, mean in parts))
        if exact > 1e-60:
            assert Theory(model, relays, rho).outage(snr_db) == pytest.approx(exact, 1e-7, 0)
            checked.append(exact)
    assert relays < 16 or min(checked) < 1e-30


@pytest.mark.parametrize("model", ["df", "af"])
@pytest.mark.parametrize(
    ("relays", "rho", "snr_db"),
    [(1, 0.3, -10), (8, 0.95, 20), (8, 0, 90), (128, 1, 3), (128, 0.6, 45)],
)
def test_capacity_equals_the_integral_of_the_density(model, relays, rho, snr_db):
    with mpmath.workdps(70):
        parts = terms(model, relays, rho, snr_db)
        nats = sum(weight * mpmath.exp(1 / mean) * mpmath.e1(1 / mean) for weight, mean in parts)
    capacity = Theory(model, relays, rho).capacity(snr_db)
    assert capacity == pytest.approx(float(nats) / math.log(4), 1e-7, 0)


@pytest.mark.parametrize("model", ["df", "af", "ostc"])
def test_the_chebyshev_rule_converges_on_the_integral_but_slowly_at_high_snr(model):
    theory = Theory(model, 8, 0.6425)
    assert theory.capacity_by_chebyshev(20) == pytest.approx(theory.capacity(20), 3e-3)
    assert theory.capacity_by_chebyshev(20, 20_000) == pytest.approx(theory.capacity(20), 1e-6)
    assert theory.capacity_by_chebyshev(40) != pytest.approx(theory.capacity(40), 2e-2)


@pytest.mark.parametrize(
    ("relays", "rho", "snr_db"),
    [(2, 0.3, 8), (8, 0.2906, 20), (8, 0.999, 50), (128, 0.98, 14), (128, 0.96, 29)],
)
def test_ostc_equals_the_inverse_of_its_laplace_transform(relays, rho, snr_db):
    with mpmath.workdps(90):
        gain, known = 6 / mpmath.mpf(10) ** (mpmath.mpf(snr_db) / 10), mpmath.mpf(rho) ** 2
        p = mpmath.exp(-gain)
        weights = [math.comb(relays - 2, m) * (-p) ** m for m in range(relays - 1)]

        def transform(s):
            widened = 1 + s * (1 - known)
            u = 1 + s * known / widened
            return sum(w / (2 * u + m) for m, w in enumerate(weights)) / (u * widened**2 * s)

        paired = relays * (relays - 1) * p**2 * mpmath.invertlaplace(transform, 2 * gain)
        exact = float(paired + (1 - p) ** relays * (1 + relays * p))
    assert Theory("ostc", relays, rho).outage(snr_db) == pytest.approx(exact, 1e-7, 0)


@pytest.mark.parametrize(
    ("relays", "rho", "snr_db"), [(3, 0.5, 10), (128, 0.995, 15), (128, 0.989, 30)]
)
def test_af_per_hop_equals_a_dense_integral(relays, rho, snr_db):
    believed = np.linspace(0, 15, 60_001)
    noise = (1 - rho**2) / 2
    weaker = stats.ncx2.cdf(6 / 10 ** (snr_db / 10) / noise, 2, rho**2 * believed / noise)
    tail = integrate.cumulative_simpson((weaker * np.exp(-believed))[::-1], dx=2.5e-4, initial=0)
    other = tail[::-1] * np.exp(believed)
    density = 2 * relays * np.exp(-2 * believed) * (-np.expm1(-2 * believed)) ** (relays - 1)
    exact = integrate.simpson(density * (weaker + other - weaker * other), dx=2.5e-4)
    assert Theory("af-per-hop", relays, rho).outage(snr_db) == pytest.approx(exact, 1e-6, 0)


@pytest.mark.parametrize(("relays", "rho"), [(1, 0.8), (1, 0.9999), (8, 0), (8, 1), (128, 1)])
def test_af_per_hop_equals_the_closed_form_where_that_is_exact(relays, rho):
    per_hop, closed = Theory("af-per-hop", relays, rho), Theory("af", relays, rho)
    for snr_db in (-10, 10, 30, 60, 100):
        assert per_hop.capacity(snr_db) == pytest.approx(closed.capacity(snr_db), 1e-6, 0)
    assert per_hop.outage(11) == pytest.approx(closed.outage(11), 1e-7, 0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("relays", "rho"), [(1, 0.5), (4, 0.9), (4, 1)])
def test_the_diversity_order_is_the_slope_at_high_snr(model, relays, rho):
    theory = Theory(model, relays, rho)
    assert theory.slope(80) == pytest.approx(theory.diversity_order, abs=1e-3)


@pytest.mark.parametrize("factor", [0.5, 4, 300])
def test_rician_fades_follow_the_noncentral_chi_square(factor):
    gain = np.array([1e-4, 0.1, 0.8, 1.1, 5])
    exact = stats.ncx2.cdf(2 * (1 + factor) * gain, 2, 2 * factor)
    seen = exact > 1e-100
    assert fade_chance(gain, factor)[seen] == pytest.approx(exact[seen], 1e-7, 0)


def test_the_command_gives_numbers_for_one_snr_and_lists_for_several(cli):
    one = cli("theory", "--relays", 8, "--rho", 0.6425, "--snr", 20, "--json").json
    assert (one["outage"], one["capacity"]) == pytest.approx((2.129034e-2, 2.923120), 1e-6)
    several = prs_edge.theory(relaying="af", rho=0.95, snr="0:20:10")
    assert several["snr_db"] == [0, 10, 20]
    assert several["outage"][2] == pytest.approx(2.561344e-4, 1e-6)
    assert several["per_hop"]["outage"][2] == pytest.approx(1.662501e-3, 1e-6)
    assert prs_edge.theory(snr=[20])["required_snr_db"] == pytest.approx(13.41, abs=0.005)


@pytest.mark.draws
def test_the_command_writes_a_page_and_spares_a_file_that_is_not_its_own(cli, tmp_path):
    arguments = ("theory", "--relays", 128, "--snr", "0:100:20", "--out", tmp_path)
    assert "Diversity order" in cli(*arguments).out
    assert {file.suffix for file in tmp_path.glob("[!.]*")} == {".html", ".csv", ".pdf", ".png"}
    assert cli(*arguments, "--json").json["outage"][-1] == 0
    (tmp_path / "theory.csv").write_text("mine")
    assert cli(*arguments).status == 2
    assert (tmp_path / "theory.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--rho", 1.1), ("--rho", "nan"), ("--relays", 0), ("--relays", 129), ("--relaying", "cf"),
        ("--rate", 0), ("--outage", 1), ("--snr", "high"), ("--snr", "0:40:0"), ("--snr", "9:1"),
        ("--snr", "0:1:2:3"), ("--snr", "0:inf"), ("--snr", "0:40:1e-9"), ("--snr", 500),
    ],
)  # fmt: skip
def test_an_impossible_option_is_named(cli, flag, value):
    outcome = cli("theory", flag, value)
    assert outcome.status == 2
    assert flag in outcome.err
