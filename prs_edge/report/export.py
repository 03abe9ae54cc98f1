"""Each export's size, and its error in its own runtime."""

from prs_edge.report.blocks import Block, Table, Text
from prs_edge.types import Result

_NOTABLE_ERROR_DB = -25.0


def view(result: Result) -> list[Block]:
    header = ["Export", "Runtime", "File (bytes)", "Weights (bytes)", "Largest error", "Error (dB)"]
    rows = [
        [name, facts["runtime"] or "not run", *size_cells(facts), *_error_cells(facts)]
        for name, facts in result["exports"].items()
    ]
    return [
        Table([*header, "Against integer reference"], rows),
        Text(
            f"Written to {result['out']}. Errors are measured against the trained model, over "
            f"{result['checked_steps']:,} streamed steps of data that it was not fitted to. The C "
            "pads its matrices, so it has more bytes of weights.",
            "note",
        ),
        *left_out(result),
        *warnings(result["exports"]),
        *(Text(warning, "warn") for warning in result["warnings"]),
    ]


def left_out(result: Result) -> list[Text]:
    return [
        Text(f"{name} is left out: {reason}.", "note")
        for name, reason in result["left_out"].items()
    ]


def warnings(exports: Result) -> list[Text]:
    """What a reader of the table must not miss."""
    texts = []
    checked = [facts["error_db"] for facts in exports.values() if facts["runtime"]]
    if len(checked) < len(exports):
        texts.append("There is no C compiler here, so the C exports were written but not run.")
    if max(checked) > _NOTABLE_ERROR_DB:
        texts.append(
            "The quantized forecasts differ from the float ones by "
            f"{100 * 10 ** (max(checked) / 20):.0f} % rms, which can cost SNR: compare the two "
            "exports in relay selection."
        )
    return [Text(text, "warn") for text in texts]


def size_cells(facts: Result) -> list[str]:
    return [f"{facts[key]:,}" if facts[key] else "" for key in ("file_bytes", "weight_bytes")]


def _error_cells(facts: Result) -> list[str]:
    if not facts["runtime"]:
        return ["", "", ""]
    lsb = facts["reference_error_lsb"]
    against = "" if lsb is None else f"within {lsb} LSB" if lsb else "bit-exact"
    return [f"{facts['max_error']:.1e}", f"{facts['error_db']:.0f}", against]
