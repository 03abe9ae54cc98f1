"""The paper's formulas as printed, against simulation, integration and counts."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import special

from prs_edge.cost.counts import formulas
from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import load_device
from prs_edge.experiments.claims import (
    Findings,
    Measured,
    Procedure,
    Results,
    at_snr,
    claim,
    exact,
    near,
)
from prs_edge.experiments.evaluations import CLEAN, Effort, Evaluation
from prs_edge.experiments.performance import scenario
from prs_edge.families.spec import PAPER_SPEC, Layer, Spec
from prs_edge.models.model import random_predictor
from prs_edge.predictor.features import MAGNITUDE
from prs_edge.relay.theory.coverage import outdated_rho
from prs_edge.relay.theory.formulas import Theory
from prs_edge.types import Result

_RELAYS, _SNR_DB, _ASYMPTOTE_DB = 8, 20, 80
_AGREES = near(1, 0.05)


def printed_df(rho: float, snr_db: float) -> tuple[float, float]:
    """DF outage and capacity of 8 relays at 1 bit/s/Hz, with the factors that the paper drops."""
    hop_snr = 10 ** (snr_db / 10) / 2
    decodes = math.exp(-3 / hop_snr)
    outage, capacity = (1 - decodes) ** _RELAYS, 0.0
    for size in range(1, _RELAYS + 1):
        one_set = decodes**size * (1 - decodes) ** (_RELAYS - size)
        for m in range(size):
            term = math.comb(size - 1, m) * (-1) ** m / (m + 1)
            inverse_mean = (m + 1) / (hop_snr * (1 + m * (1 - rho**2)))
            outage += math.comb(_RELAYS, size) * one_set * term * -math.expm1(-3 * inverse_mean)
            nats = math.exp(inverse_mean) * special.exp1(inverse_mean)
            capacity += (_RELAYS if size == 1 else 1) * one_set * term * nats / math.log(4)
    return outage, capacity


def _analysis_evaluations(effort: Effort) -> dict[Hashable, Evaluation]:
    return {way: effort.selection("ours", CLEAN, scenario(way, 2)) for way in ("df", "af")}


def _analysis(results: Results) -> Findings:
    rho = outdated_rho(CLEAN, 2)
    df, af = Theory("df", _RELAYS, rho), Theory("af", _RELAYS, rho)
    outage, capacity = printed_df(rho, _SNR_DB)

    per_hop = replace(af, model="af-per-hop")
    claims, rows = [], []
    for way, quantity, printed, corrected in (
        ("df", "outage", outage, df),
        ("df", "capacity", capacity, df),
        ("af", "outage", af.outage(_SNR_DB), per_hop),
        ("af", "capacity", 2 * af.capacity(_SNR_DB), per_hop),
    ):
        name, found = f"{way.upper()} {quantity}", at_snr(results[way], "ors", quantity, _SNR_DB)
        ratio = Measured(printed / found.value, printed / found.high, printed / found.low)
        claims.append(claim(f"{name} as printed, over the simulated", "1", _AGREES, ratio))
        ours = getattr(corrected, quantity)(_SNR_DB)
        rows.append([name, f"{printed:.4g}", f"{ours:.4g}", str(found)])
    table = {
        "caption": f"At {_SNR_DB} dB and ρ = {rho:.4f}. Our AF theory correlates each hop.",
        "header": ["Formula", "As printed", "Our theory", "Simulated"],
        "rows": rows,
    }
    for snr_db in (20, 40):
        text = f"DF capacity from 200 Chebyshev nodes, over the integral, at {snr_db} dB"
        ratio = exact(df.capacity_by_chebyshev(snr_db) / df.capacity(snr_db))
        claims.append(claim(text, "1", near(1, 0.01), ratio))
    for name, order, model in (
        ("perfect CSI", 8, replace(df, rho=1)),
        ("ORS", 1, df),
        ("OSTC", 2, replace(df, model="ostc")),
        ("PRS at ρ = 0.95", 8, replace(df, rho=0.95)),
    ):
        slope = exact(model.slope(_ASYMPTOTE_DB) or 0)
        claims.append(claim(f"Diversity order of {name}", str(order), near(order, 0.1), slope))
    return Findings(claims, tables=[table])


def _counted(spec: Spec) -> int:
    from prs_edge.cost.counts.onnx_walk import count_onnx
    from prs_edge.exporters.onnx_file import onnx_bytes

    model = random_predictor(spec, np.random.default_rng(0)).model
    return count_onnx(onnx_bytes(model)).flops or 0


def _complexity(_: Results) -> Findings:
    printed, counted = formulas.as_printed(PAPER_SPEC).flops or 0, _counted(PAPER_SPEC)
    rate_hz, stated = PAPER_SPEC.sample_rate_hz, near(25_400, 50)
    claims = [
        claim("FLOP a step by its formula", "25,400", stated, exact(printed)),
        claim("FLOP a step, counted in the ONNX export", "25,400", stated, exact(counted)),
    ]
    for name, percent, tolerance in (("c6678", 0.014, 0.001), ("c6748", 1, 0.25)):
        device = load_device(name)
        clock_hz, cores = device.clock_mhz * 1e6, device.cores.value
        of_peak = 100 * printed * rate_hz / (device.peak_flop_per_cycle.value * clock_hz * cores)
        step = estimate(PAPER_SPEC, device, "float")
        load = (100 * n * rate_hz / (clock_hz * cores) for n in (step.cycles, step.low, step.high))
        accepted, chip = near(percent, tolerance), name.upper()
        for text, share in (
            (f"FLOPS over the {chip}'s peak (%)", exact(of_peak)),
            (f"Share of the {chip}'s cycles in float, {step.label} (%)", Measured(*load)),
        ):
            claims.append(claim(text, f"{percent:g}", accepted, share))
    return Findings(claims, tables=[_flops_by_cell()])


def _flops_by_cell() -> Result:
    width, rows = 25, []
    for cell, matrices in (("rnn", 1), ("gru", 3), ("lstm", 4)):
        layers = (Layer(cell, width),) * 2
        square, drawn = Spec(layers, 0, MAGNITUDE, width), replace(PAPER_SPEC, layers=layers)
        counts = (
            4 * (1 + matrices * len(layers)) * width**2,
            _counted(square),
            formulas.as_printed(drawn).flops,
            _counted(drawn),
        )
        rows.append([cell.upper(), *(f"{count:,}" for count in counts)])
    header = ["Cell", "25-25-25-25, its table", "counted", "40-25-25-8, its formula", "counted"]
    caption = "FLOP a step in matrix products, with two hidden layers. We count the export."
    return {"caption": caption, "header": header, "rows": rows}


ANALYSIS = Procedure("The closed forms", _analysis_evaluations, _analysis)
COMPLEXITY = Procedure("Complexity", lambda effort: {}, _complexity)
