"""Outage and capacity of relay selection on Rayleigh fading, worked out and not simulated."""

from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from prs_edge.options.commands import TheoryOptions
from prs_edge.options.declare import with_options
from prs_edge.options.values import as_tuple
from prs_edge.relay.theory.formulas import Theory
from prs_edge.report.folder import claim_folder, write_folder
from prs_edge.report.theory import charts, view
from prs_edge.results import Formulas, TheoryResult


@with_options
def theory(**options: Unpack[TheoryOptions]) -> TheoryResult:
    """Outage and capacity, by formula, of selection by estimates of correlation `rho`.

    One `snr` gives numbers, and several give lists. Capacity is in bit/s/Hz. The top level is the
    paper's closed form, corrected. Beside it stands `ostc` for DF, and `per_hop` for AF.

    >>> round(prs_edge.theory(relays=8, rho=1)["required_snr_db"], 1)
    13.4
    """
    relaying, relays, rho = options["relaying"], options["relays"], options["rho"]
    rate, outage, out = options["target_rate"], options["outage"], options["out"]
    snr_db, is_one = as_tuple(options["snr"]), isinstance(options["snr"], float)
    other = "ostc" if relaying == "df" else "af-per-hop"
    main, beside = (Theory(model, relays, rho, rate) for model in (relaying, other))
    if out is not None:
        claim_folder(Path(out), "theory")

    def curve(function: Callable[[float], float | None]) -> object:
        return function(snr_db[0]) if is_one else list(map(function, snr_db))

    def answers(model: Theory) -> Formulas:
        return {
            "outage": curve(model.outage),
            "capacity": curve(model.capacity),
            "slope": curve(model.slope),
            "diversity_order": model.diversity_order,
            "required_snr_db": model.required_snr_db(outage),
        }

    found = answers(main)
    result: TheoryResult = {
        "relaying": relaying,
        "relays": relays,
        "rho": rho,
        "rate": rate,
        "target_outage": outage,
        "snr_db": curve(float),
        "outage": found["outage"],
        "capacity": found["capacity"],
        "slope": found["slope"],
        "diversity_order": found["diversity_order"],
        "required_snr_db": found["required_snr_db"],
        "capacity_by_chebyshev": curve(main.capacity_by_chebyshev),
        "page": None if out is None else str(Path(out, "theory.html")),
    }
    if relaying == "df":
        result["ostc"] = answers(beside)
    else:
        result["per_hop"] = answers(beside)
    if out is not None:
        shown = dict(result)
        write_folder(Path(out), "theory", "Relay selection in theory", view(shown), charts(shown))
    return result
