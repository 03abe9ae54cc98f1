"""The view of `predict`."""

from prs_edge.predictor.features import FEATURES
from prs_edge.report.blocks import Block, Table, Text
from prs_edge.types import Result

_FORECASTERS = {"model": "The model", "hold": "Outdated CSI", "constant": "Each link's own mean"}


def view(result: Result) -> list[Block]:
    if result["is_int16"]:
        return _of_a_log(result)
    kind, row = FEATURES[result["features"]].words, "the forecast of"
    if result["is_bound"]:
        kind, row = "magnitudes", "the bound on"
    blocks: list[Block] = [
        *(Text(note, "note") for note in result["notes"]),
        Text(
            f"Wrote {result['out']}: {result['samples']:,} × {result['links']:,}, {kind}, from "
            f"{result['runtime']}. Row t is {row} row t + {result['horizon']}, by a "
            f"model for {result['model_sample_rate_hz']:g} Hz."
        ),
    ]
    if (sequences := len(result["sequence_starts"])) > 1:
        blocks.append(
            Text(
                f"Its {sequences:,} sequences lie end to end, each from a reset. With --json, "
                "sequence_starts has their first rows."
            )
        )
    if result["lost"]:
        blocks.append(
            Text(
                f"{result['lost']:,} missing samples were taken for lost pilots. The model stepped "
                "without them, they keep their rows, and they are not scored."
            )
        )
    if errors := result["nmse_db"]:
        rows = [(label, f"{errors[name]:z.1f}") for name, label in _FORECASTERS.items()]
        blocks += [
            Table(("Forecast", "NMSE, dB"), rows),
            Text(
                "Measured against the later samples, over the whole recording past the warm-up. "
                "If the model was trained on this recording, that includes what it learned from.",
                "note",
            ),
        ]
        if errors["model"] > min(errors["hold"], errors["constant"]):
            blocks.append(Text("On this recording the model loses to a baseline.", "warn"))
    return blocks + [Text(warning, "warn") for warning in result["warnings"]]


def _of_a_log(result: Result) -> list[Block]:
    blocks: list[Block] = [Text(note, "note") for note in result["notes"]]
    blocks.append(
        Text(
            f"Ran {result['samples']:,} steps of {result['links']:,} "
            f"{'link' if result['links'] == 1 else 'links'} in {result['runtime']}, from a reset. "
            f"Lost pilots: {result['lost']:,}."
        )
    )
    if result["out"]:
        blocks.append(Text(f"Wrote the int16 outputs to {result['out']}."))
    if (board := result["board"]) and (first := board["first"]):
        blocks += [
            Text(
                f"{board['different']:,} of the board's {board['compared']:,} outputs differ, by "
                f"up to {board['largest']:,}. The first is at step {first['step']:,} of stream "
                f"{first['stream']}, both counted from 0: the board gave {first['board']} and the "
                f"host {first['host']}.",
                "bad",
            ),
            Text(
                "Check that the board runs this export, and that the log starts at a reset, has "
                "every step and marks every lost pilot. If links take turns, give --raw-links.",
                "note",
            ),
        ]
    elif board:
        words = f"All {board['compared']:,} of the board's outputs are the host's, bit for bit."
        blocks.append(Text(words, "good"))
    return blocks + [Text(warning, "warn") for warning in result["warnings"]]
