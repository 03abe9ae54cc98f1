"""Every file of a C folder: templates/, filled in for the model."""

import json
import math
import re
from importlib.resources import files
from string import Template

from prs_edge.errors import InputError
from prs_edge.exporters.c.amalgamation import needed_kernels
from prs_edge.exporters.c.c6000 import assembly_text
from prs_edge.exporters.c.literals import braced_rows, indented, literal
from prs_edge.exporters.c.memory import WATCH, lowered, member_of, plan_memory
from prs_edge.exporters.c.selftest import selftest_vectors, skip_vectors
from prs_edge.exporters.c.step import step_lines
from prs_edge.exporters.c.weights import stored_arrays
from prs_edge.models.model import Model
from prs_edge.ownership import MANIFEST
from prs_edge.predictor.graph import BOUND, OUTPUT, STATUS
from prs_edge.runtime.c_folder import CARD, PREFIX_PATTERN, manifest_text
from prs_edge.runtime.stand_in import LEVEL_BITS, LOSS_BITS, POINTS, WATCHED_STEPS, StandIn
from prs_edge.types import Array

_TEMPLATES = files("prs_edge.exporters.c") / "templates"
_C_TYPES = {"int16": "int16_t", "int32": "int32_t", "float32": "float"}
_SPARE_STACK = 0x1000  # bytes, for the kernels' frames and the self-test's printf
_MOST_INLINED_NODES = 200
_LONG_STEP = "#define LONG_STEP /* inlining so many calls would take the compiler minutes */\n"
# The flag is read first, so that the step does not end by waiting for a load.
_WATCH = "const sample watch = state->watch[0];"
_AFTER_A_LOSS = ["if (watch > 0)", "    clip_forecast(state, 0, out);"]
_ONE_VALUE = {"const": "", "pointer": "", "first": "[0]", "amount": "one more"}
_SEVERAL_VALUES = {"const": "const ", "pointer": "*", "first": "", "amount": "a pointer to more"}
_MEANINGS = {BOUND: "The magnitude that the link will exceed with a chance of 98 %"}
# PREFIX.h would hide one of these from a compiler that is given the folder with -I.
_SYSTEM_HEADERS = (
    "arm_acle arm_mve arm_neon assert c6x complex ctype errno features fenv float immintrin "
    "inttypes limits locale math setjmp signal stdarg stdbool stddef stdint stdio stdlib "
    "string time"
)


def check_prefix(prefix: str) -> None:
    """Refuse a prefix that cannot start C names, or whose files would clash with others."""
    if not (isinstance(prefix, str) and re.fullmatch(PREFIX_PATTERN, prefix)):
        raise InputError(
            "--prefix must be a letter and then up to 31 letters, digits or underscores, "
            f"not {prefix!r}"
        )
    if prefix.lower() in ("selftest", *_SYSTEM_HEADERS.split()):
        raise InputError(f"--prefix {prefix} would clash with another C file: choose another")


def c_files(model: Model, prefix: str = "prs") -> dict[str, str]:
    """The text of each file of the model's folder, by name. `prefix` starts every public name."""
    check_prefix(prefix)
    fields = {"prefix": prefix, "PREFIX": prefix.upper()}
    fields |= _description(model) | _code(model) | _stand_in(model)
    source = json.dumps(model.card.source)  # one line of ASCII, so it cannot leave its code block
    fields |= model.card.spec.family.c_words(model.card.spec, model.is_quantized, source)
    fields |= _selftest(model, fields)
    fields["samples"] = _filled(f"parts/{model.card.number_format}_samples.h", fields).rstrip()
    fields["decisions"] = _filled("parts/decisions.h", fields).rstrip()
    is_told = model.graph.handles_loss
    fields["lost"] = _filled("parts/told.c" if is_told else "parts/stand_in.c", fields)
    fields["clip_forecast"] = "" if is_told else _filled("parts/clip_forecast.c", fields)
    own_code = _filled("prs.c", fields | {"kernels": ""})
    fields["kernels"] = needed_kernels(model.card.number_format, own_code)
    names = [file.name for file in _TEMPLATES.iterdir() if file.is_file()]
    texts = {re.sub("^prs", prefix, name): _filled(name, fields) for name in names}
    if model.is_quantized:
        texts[f"{prefix}_c6000.asm"] = assembly_text(fields["kernels"], prefix)
    texts[CARD] = model.card.dumps() + "\n"
    texts[MANIFEST] = manifest_text(prefix, texts)
    return dict(sorted(texts.items()))


def _filled(template: str, fields: dict[str, str]) -> str:
    return Template((_TEMPLATES / template).read_text("utf-8")).substitute(fields)


def _description(model: Model) -> dict[str, str]:
    card, spec = model.card, model.card.spec
    each = spec.reads.parts
    input_scale, output_scale = card.ports.inputs[0].scale, card.ports.outputs[0].scale
    return {
        "fingerprint": re.sub(r"\W", "_", card.fingerprint, flags=re.ASCII),
        "number_format": card.number_format,
        "sample": "int16_t" if model.is_quantized else "float",
        "values": str(spec.values),
        "values_meaning": f"for each of {spec.links} links, {each}" if spec.links > 1 else each,
        "links": str(spec.links),
        "values_per_link": str(spec.values // spec.links),
        "horizon": str(spec.horizon),
        "sample_rate_hz": f"{spec.sample_rate_hz:g}",
        "input_limit": f"{spec.input_limit:g}",
        "input_scale": literal(input_scale),
        "output_scale": literal(output_scale),
        "input_shift": _shift(input_scale),
        "output_shift": _shift(output_scale),
        "input_scale_text": f"{input_scale:.10g}",
        "output_scale_text": f"{output_scale:.10g}",
        "beyond_range": "the conversions saturate"
        if model.is_quantized
        else "the step clips the input, and takes NaN as 0",
    }


def _shift(scale: float) -> str:
    shift = round(-math.log2(scale))
    return str(shift) if shift >= 0 else f"({shift})"


def _code(model: Model) -> dict[str, str]:
    model = lowered(model)
    arrays, memory = stored_arrays(model), plan_memory(model.graph, model.card.number_format)
    step = step_lines(model, memory)
    weight_bytes, scratch_bytes = sum(x.numbers.nbytes for x in arrays), memory.scratch_bytes
    return {
        "weights": "\n\n".join(array.definition() for array in arrays) or "/* None. */",
        "checksum": f"0x{sum(array.checksum for array in arrays) % 2**32:08X}u",
        "checksum_terms": indented(f"ADD_TO_CHECKSUM({array.name});" for array in arrays),
        "state_members": indented(
            f"{_C_TYPES[model.dtype(x.name).name]} {x.name}[{x.size}];" for x in memory.members
        ),
        "long_step": _LONG_STEP * (len(model.graph.nodes) > _MOST_INLINED_NODES),
        "step": indented([_WATCH, *step, *_AFTER_A_LOSS] if WATCH in model.graph.states else step),
        "weight_count": str(sum(array.numbers.size for array in arrays if array.kind == "weight")),
        "weights_size": f"{weight_bytes:,} bytes of weights" if arrays else "no weights",
        "state_bytes": f"{memory.state_bytes:,}",
        "stack": f"{scratch_bytes:,} bytes of scratch and the kernels' frames",
        "ti_stack_size": hex((math.ceil(scratch_bytes / _SPARE_STACK) + 1) * _SPARE_STACK),
    }


def _stand_in(model: Model) -> dict[str, str]:
    """The C of `StandIn`, for value i."""
    rule = StandIn.of(model.card)
    weights = [f"(int32_t){w}" if model.is_quantized else literal(w) for w in rule.weights]
    terms = [f"{w} * state->{name}[i]" for w, name in zip(weights, POINTS, strict=True)]
    total = (" +\n" + " " * 28).join(terms)
    guess, reach = "sum", f"{literal(rule.reach)} * level"
    loss_share, level_share = (f"* {literal(0.5**bits)}" for bits in (LOSS_BITS, LEVEL_BITS))
    if rule.shifts:
        shift, reach_shift = rule.shifts
        guess = f"(sample)saturate((sum + {1 << shift >> 1}) >> {shift})"
        reach = f"({reach}) >> {reach_shift}"
        loss_share, level_share = f">> {LOSS_BITS}", f">> {LEVEL_BITS}"
    return {
        "largest_size": literal(rule.input_limit),
        "loss_share": loss_share,
        "level_share": level_share,
        "level_memory": str(2**LEVEL_BITS),
        "reach": reach,
        "watched_steps": str(WATCHED_STEPS),
        "stand_in_sum": total,
        "stand_in_guess": guess,
        "stand_in": "guess > 0 ? guess : 0" if rule.magnitudes else "guess",
    }


def _selftest(model: Model, fields: dict[str, str]) -> dict[str, str]:
    inputs, results, tolerance = selftest_vectors(model)
    lost, bridged = skip_vectors(model)
    return _extras(model, fields, results) | {
        "selftest_lost": "".join("x" if flag else "." for flag in lost),
        "selftest_bridged": braced_rows(bridged),
        "selftest_steps": str(len(inputs)),
        "selftest_inputs": braced_rows(inputs),
        "selftest_outputs": braced_rows(results[OUTPUT]),
        "selftest_tolerance": literal(tolerance),
    }


def _extras(model: Model, fields: dict[str, str], expected: dict[str, Array]) -> dict[str, str]:
    """What the extra outputs add to each file: nothing, if there are none."""
    extras = [
        fields
        | {"name": name, "NAME": name.upper(), "member": member_of(name), "size": str(size)}
        | {"scale": literal(scale), "shift": _shift(scale), "vectors": braced_rows(expected[name])}
        for name, size, _, scale in model.card.ports.extras
    ]
    listed = "".join(" EACH({member}, {size})".format_map(each) for each in extras)
    has_status = set(STATUS) <= {each["name"] for each in extras}
    shown = [each for each in extras if not (has_status and each["name"] in STATUS)]

    def for_each(part: str, ports: list[dict[str, str]]) -> str:
        return "".join(_filled(f"parts/{part}", each) for each in ports)

    for each in shown:  # one number is given as it is, and several by their address
        each |= _ONE_VALUE if each["size"] == "1" else _SEVERAL_VALUES
        each["meaning"] = _MEANINGS.get(each["name"], f"The output `{each['name']}`")
    status = [fields] * has_status
    return {
        "extra_accessor": for_each("extra_accessor.h", shown) + for_each("status.h", status),
        "extra_row": for_each("extra_row.md", shown) + for_each("status_row.md", status),
        "extra_vectors": for_each("extra_vectors.c", extras),
        "extra_check": for_each("extra_check.c", extras),
        "extra_count": "".join(f" + SELFTEST_STEPS * {each['size']}" for each in extras),
        "extra_list": listed and f"#define EXTRA_OUTPUTS(EACH){listed}\n",  # for runtime/driver.c
    }
