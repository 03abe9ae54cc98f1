"""One predictor over a range of channels: the map of its loss, and its recovery."""

from typing import TYPE_CHECKING

from prs_edge.evaluation.adaptation import RICIAN_K
from prs_edge.report.blocks import Block, Fold, Plot, Table, Text
from prs_edge.report.figures import is_for_phone, panels
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GOOD_WORST_DB = 1.5


def verdict(result: Result) -> Text:
    behind = result["worst_behind_outdated_db"]
    outdated = f"at worst {behind:.2f} dB behind" if behind > 0 else "always ahead of"
    return Text(
        f"Over its range it loses {result['mean_loss_db']:.2f} dB on average and "
        f"{result['worst_loss_db']:.2f} dB at worst to a Wiener filter that is told the Doppler "
        f"and the noise, and it is {outdated} outdated CSI (simulated).",
        "good" if result["worst_loss_db"] <= _GOOD_WORST_DB else "warn",
    )


def view(result: Result) -> list[Block]:
    def draw(figure: "Figure") -> None:
        left, right = panels(figure, 2, width_ratios=(3, 2))
        _draw_map(left, result, 2 if is_for_phone(figure) else 1)
        _draw_recovery(right, result["changes"])

    rows = [
        [f"Input scaled by {db} dB: most extra loss on the map", f"{cost:.2f} dB"]
        for db, cost in result["worst_level_cost_db"].items()
    ]
    rows.append(
        [f"Rician fading, K = {RICIAN_K:g}: most loss", f"{result['worst_rician_loss_db']:.2f} dB"]
    )
    for name, change in result["changes"].items():
        seconds = change["within_1_db_s"]
        answer = "not while we watched" if seconds is None else f"{1000 * seconds:.0f} ms"
        rows.append([f"Sudden change, {name}: back within 1 dB after", answer])
    caption = (
        "SNR lost at DF outage 1e-3 by the quantized export, against the 64-tap Wiener filter that "
        "is told the channel, on the same fresh fading. A change also breaks the fading's "
        "continuity; levels change at the highest Doppler, and pilots are mid-range."
    )
    evidence: list[Block] = [Plot(caption, draw, panels=2), Table(["Case", "Simulated"], rows)]
    return [Fold("Across the range", evidence)]


def _draw_map(axes: "Axes", result: Result, every: int) -> None:
    """Only each `every`th column has its figures, so that they do not overprint."""
    loss_db, top = result["loss_db"], max(result["worst_loss_db"], _GOOD_WORST_DB)
    axes.imshow(loss_db, origin="lower", aspect="auto", cmap="Oranges", vmin=0, vmax=1.4 * top)
    for row, losses in enumerate(loss_db):
        for column, loss in list(enumerate(losses))[::every]:
            axes.text(
                column, row, f"{round(loss, 2) + 0:.2f}", ha="center", va="center", fontsize=7
            )
    pilots = ["clean" if db is None else f"{db:.3g}" for db in result["pilot_snr_db"]]
    dopplers = [f"{hz:.3g}" for hz in result["doppler_hz"]]
    axes.set_xticks(range(0, len(dopplers), every), dopplers[::every])
    axes.set_yticks(range(len(pilots)), pilots)
    axes.set(xlabel="Doppler (Hz)", ylabel="Pilot SNR (dB)", title="Loss (dB)")
    axes.grid(False)


def _draw_recovery(axes: "Axes", changes: Result) -> None:
    for name, change in changes.items():
        axes.plot(change["time_s"], change["loss_db"], ".-", label=name)
    axes.axhline(1, color="#888888", linewidth=0.8, linestyle="--")
    axes.set(xlabel="Time since the change (s)", ylabel="Loss (dB)", title="Recovery")
    axes.legend()
