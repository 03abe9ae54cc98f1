"""An imported model: that it is the same function, what its window costs, and what int8 costs."""

import shlex

from prs_edge.report.blocks import Block, TerminalOnly, Text
from prs_edge.report.comparison import scheme_table, source_text
from prs_edge.report.train import predictor_text
from prs_edge.report.verdict import baseline_labels, gain_verdicts
from prs_edge.types import Result

_HARMLESS_DB = 0.3
_FORMS = {"window": "Window form", "streaming": "Streaming form"}


def view(result: Result) -> list[Block]:
    kept, comparison = result["form"], result["df"]
    labels = {"prs": f"Imported, {kept} form", "quantized": "Imported, quantized"}
    labels |= {form: _FORMS[form] for form in result["form_macs"] if form != kept}
    return [
        _proof(result),
        predictor_text(result),
        *(Text(note, "note") for note in result["notes"]),
        *(Text(warning, "warn") for warning in result["warnings"]),
        *gain_verdicts(result, "quantized"),
        *_doubt(comparison["schemes"]),
        _quantization(result),
        *_window(result),
        scheme_table(comparison, labels | baseline_labels(comparison)),
        source_text(comparison),
        TerminalOnly(
            f"Saved in {result['out']}. Next: prs-edge export {shlex.quote(result['out'])}"
        ),
    ]


def _proof(result: Result) -> Text:
    original = result["original"]
    is_another = result["form"] == "streaming" and "window" in result["form_macs"]
    return Text(
        f"The {'window form' if is_another else 'import'} matches {original['name']!r} in "
        f"{original['engine']}, within {original['difference']:.0e} of the largest forecast. Its "
        f"input is {original['input_layout']} and its output {original['output_layout']}."
        + " The streaming form, which is saved, is another function."
        * is_another,
        "good",
    )


def _doubt(schemes: Result) -> list[Text]:
    original = schemes["window" if "window" in schemes else "prs"]
    if original["nmse_db"] < min(schemes[name]["nmse_db"] for name in ("ors", "constant")):
        return []
    words = (
        "The model forecasts no better than the last sample or a constant. If it does in your own "
        "tests, check --horizon and the layouts, and give data like its own with --csi or the "
        "channel options. Any scaling of its inputs and outputs must be inside the model."
    )
    return [Text(words, "bad")]


def _quantization(result: Result) -> Text:
    snr_db, nmse_db = (result["quantization_db"][key] for key in ("snr", "nmse"))
    words = f"Quantization adds {nmse_db:z.2f} dB to the NMSE"
    words += "." if snr_db is None else f", and {snr_db:z.2f} dB to the SNR that selection needs."
    if max(nmse_db, snr_db or 0) <= _HARMLESS_DB:
        return Text(words, "good")
    return Text(
        f"{words} That is more than {_HARMLESS_DB} dB. Ship a float export, or train with more "
        "pilot noise or weight decay, which keep the weights small.",
        "warn",
    )


def _window(result: Result) -> list[Text]:
    macs, schemes = result["form_macs"], result["df"]["schemes"]
    if len(macs) < len(_FORMS):
        return []
    window, streaming = (schemes.get(form, schemes["prs"]) for form in _FORMS)
    is_saved = result["form"] == "streaming"
    is_worse = streaming["nmse_db"] > window["nmse_db"] + _HARMLESS_DB
    return [
        Text(
            f"The model works through its window of {result['original']['window']} samples afresh "
            f"at each step: {macs['window']:,} MAC, {_score(window)}. With its state carried "
            f"instead: {macs['streaming']:,} MAC, {_score(streaming)}. "
            + ("That form is saved." if is_saved else "--streaming saves that form.")
            + " It does worse until `train --init` has trained it as a stream." * is_worse,
            "warn" if is_saved and is_worse else "note",
        )
    ]


def _score(scheme: Result) -> str:
    needed_db, words = scheme["required_snr_db"], f"NMSE {scheme['nmse_db']:.1f} dB"
    return words if needed_db is None else f"{words}, SNR needed {needed_db:.1f} dB"
