"""Every experiment of the paper, and each of its claims beside what we measure."""

from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Unpack

from prs_edge.errors import check_choice
from prs_edge.experiments import formulas, performance, prediction, robustness
from prs_edge.experiments.evaluations import QUICK, Effort, run_evaluations
from prs_edge.files import claim, turn
from prs_edge.jobs import Pool
from prs_edge.options.commands import PaperOptions
from prs_edge.options.declare import each, with_options
from prs_edge.progress import say
from prs_edge.report.folder import claim_folder, write_folder
from prs_edge.report.paper import claims_csv, view
from prs_edge.results import Experiment, PaperResult
from prs_edge.runtime.compiler import find_compiler
from prs_edge.types import AnyPath

EXPERIMENTS = {
    "recipes": prediction.RECIPES,
    "accuracy": prediction.ACCURACY,
    "horizon": prediction.HORIZON,
    "df": performance.DF,
    "af": performance.AF,
    "capacity": performance.CAPACITY,
    "noise": robustness.NOISE,
    "phase": robustness.PHASE,
    "rician": robustness.RICIAN,
    "relays": robustness.RELAYS,
    "analysis": formulas.ANALYSIS,
    "complexity": formulas.COMPLEXITY,
}
_TITLE = "Deep-learning-aided relay selection: the paper's claims, measured"


@with_options
def paper(out: AnyPath, **options: Unpack[PaperOptions]) -> PaperResult:
    """Run the paper's experiments, and write a page, figures and CSV files into the folder `out`.

    Finished jobs are kept in `out`, so the same call after an interruption goes on from there.

    >>> found = prs_edge.paper("paper", only="analysis", quick=True)  # doctest: +SKIP
    >>> list(found["experiments"])  # doctest: +SKIP
    ['analysis']
    """
    listed, quick, seed = each(options["only"]) or EXPERIMENTS, options["quick"], options["seed"]
    names = [name.strip() for entry in listed for name in entry.split(",")]
    for name in names:
        check_choice("--only", name, EXPERIMENTS)
    chosen = {name: experiment for name, experiment in EXPERIMENTS.items() if name in names}
    # Part of the paper gets a page of its own, and leaves that of the whole as it is.
    stem = "paper" if len(chosen) == len(EXPERIMENTS) else "-".join(["paper", *chosen])
    folder, pool = Path(out), Pool(options["workers"], options["cluster"])
    effort = replace(QUICK if quick else Effort(), seed=seed)
    if effort.export == "c" and not find_compiler():
        say("There is no C compiler, so the predictors run as ONNX exports, which is slower.")
        effort = replace(effort, export="onnx")

    evaluations = {name: experiment.evaluations(effort) for name, experiment in chosen.items()}
    every = (evaluation for keyed in evaluations.values() for evaluation in keyed.values())
    with turn(folder):
        claim_folder(folder, stem, [*chosen, "forecasts"])
        claim([folder / f"{stem}.csv"])
        results = run_evaluations(every, seed, pool, folder / "jobs")
        experiments: dict[str, Experiment] = {}
        for name, experiment in chosen.items():
            found = experiment.findings({key: results[t] for key, t in evaluations[name].items()})
            experiments[name] = Experiment(
                title=experiment.title,
                claims=found.claims,
                charts=found.charts,
                tables=found.tables,
            )
        claims = [entry for one in experiments.values() for entry in one["claims"]]
        result: PaperResult = {
            "page": str(folder / f"{stem}.html"),
            "quick": quick,
            "effort": asdict(effort) | {"neurons": list(effort.neurons)},
            "verdicts": dict(Counter(entry["verdict"] for entry in claims)),
            "experiments": experiments,
        }
        charts = [chart for one in experiments.values() for chart in one["charts"]]
        table = {f"{stem}.csv": claims_csv(dict(result))}
        write_folder(folder, stem, _TITLE, view(dict(result)), charts, others=table)
    return result
