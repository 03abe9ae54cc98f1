"""What programs may rely on: flags, function arguments, JSON keys and C names.

`python -m tests.released.surface > tests/released/COMMIT.json` records a release.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import onnx.parser
import typer

import prs_edge
from prs_edge.cli import build_app, main

FEW = "--frames 4000"
# In order: later ones use the folders that earlier ones wrote.
CALLS = {
    "run": f"run --layers rnn:4 --steps 20 {FEW} --out run",
    "train": f"train --layers bank:4 --taps 7 --doppler 50:100 {FEW} --out bank",
    "train on a recording": "train --layers ar --taps 3 --csi csi.npy --out ar",
    "run on a range": f"run --predictor bank --device c6748 --budget 1% {FEW} --out bank",
    "run on a recording": "run --predictor ar --csi csi.npy --relays 2 --device c6748 "
    "--budget 1% --out ar",
    "import": "import filter.onnx --features complex --horizon 3 --csi csi.npy --out imported",
    "export": "export ar",
    "inspect": "inspect csi.npy --sample-rate 1000",
    "predict": "predict ar --csi csi.npy --out forecast.npy",
    "predict a log": "predict ar --csi log.bin --int16 in,out",
    "complexity": "complexity run",
    "bench": "bench ar --steps 10",
    "simulate": "simulate --predictor run/model.onnx --frames 2000 --direct baseline "
    "--device c6748 --window 1 --change 100:6",
    "simulate on a recording": "simulate --predictor ar --csi csi.npy --relays 2",
    "simulate several": "simulate --predictor ar --predictor imported --csi csi.npy --relays 2",
    "theory": "theory --snr 10,20",
    "theory of AF": "theory --snr 10 --relaying af",
    "paper": "paper --quick --only analysis --workers 1 --out paper",
    "search": "search --quick --steps 4 --workers 1 --device c6748 --max-loss 1 --csi csi.npy "
    "--relays 2 --budget 1% --out best",
}


def flags():
    """For each command: each flag, or the place of an argument, and whether it takes a value."""
    found = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        places = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p.param_type_name == "option"]
        found[name] = [f"argument {place}" for place in range(len(places))]
        found[name] += [flag + " VALUE" * (not p.is_flag) for p in options for flag in p.opts]
    return found


def arguments():
    """For each public name: its keyword arguments, and those that may be given by position."""
    runtime = prs_edge.load(Path(__file__).parents[1] / "exports" / "format-1" / "ar")
    public = {name: getattr(prs_edge, name) for name in prs_edge.__all__}
    for owner, methods in (
        (prs_edge.Channel(), ("autocorrelation", "fading", "estimate", "draw", "receive")),
        (runtime, ("reset", "step", "run", "skip")),
    ):
        public |= {f".{method}": getattr(owner, method) for method in methods}
    found = {}
    for name, value in public.items():
        found[name] = []
        if callable(value) and name not in ("Forecaster", "InputError"):
            for place, p in enumerate(inspect.signature(value).parameters.values()):
                if p.kind is p.POSITIONAL_OR_KEYWORD:
                    found[name].append(f"{p.name} at {place}")
                found[name].append(p.name)
    return found


def key_paths(value, path=""):
    """Every path to a key, as `a/b[]/c`."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}/{key}"
            yield from key_paths(inner, f"{path}/{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(inner, f"{path}[]")


def users_filter():
    """An ONNX file that was not made here: it repeats the newer of two samples."""
    return onnx.parser.parse_model("""
        <ir_version: 8, opset_import: ["" : 17]>
        hold (float[1, 2, 2] x) => (float[1, 2] y) <float[4, 2] taps = {0, 0, 0, 0, 1, 0, 0, 1}> {
            flat = Flatten(x)
            y = MatMul(flat, taps)
        }""")


def results(folder):
    """What each of CALLS prints. They run in `folder`."""
    found = {}
    with contextlib.chdir(folder):
        channel, rng = prs_edge.Channel(), np.random.default_rng(0)
        np.save("csi.npy", channel.estimate(rng, channel.fading(rng, 2000, 4)))
        np.arange(40, dtype="<i2").tofile("log.bin")
        onnx.save(users_filter(), "filter.onnx")
        for name, words in CALLS.items():
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
                main([*words.split(), "--json"])
            found[name] = json.loads(out.getvalue())
    return found


def json_keys(printed):
    return {name: sorted(set(key_paths(result))) for name, result in printed.items()}


def c_names(folder):
    """The macros, types and prototypes in the headers that `results` left in `folder`."""
    found = {}
    for number_format in ("float", "quant"):
        header = Path(folder, "run", "c", number_format, "prs.h").read_text()
        code = re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)
        patterns = (r"#define (\w+) ", r"typedef \w+ \w+", r"\w+ prs_\w+\([^)]*\);")
        found[number_format] = [name for p in patterns for name in re.findall(p, code)]
    return found


def surface(folder):
    return {
        "flags": flags(),
        "arguments": arguments(),
        "json": json_keys(results(folder)),
        "c": c_names(folder),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(surface(scratch), indent=0))
