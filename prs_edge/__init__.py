"""Train, quantize, export and cost a channel predictor, and see what it gains in relay selection.

Each command is a function that takes its flags as keywords and returns what its `--json` prints.
The names in `__all__` are the public interface. Everything below them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Channel",
    "Forecaster",
    "InputError",
    "bench",
    "complexity",
    "export",
    "import_model",
    "inspect",
    "load",
    "paper",
    "predict",
    "run",
    "search",
    "simulate",
    "theory",
    "train",
]

if TYPE_CHECKING:
    from prs_edge.api.bench import bench
    from prs_edge.api.complexity import complexity
    from prs_edge.api.export import export
    from prs_edge.api.import_model import import_model
    from prs_edge.api.inspect import inspect
    from prs_edge.api.paper import paper
    from prs_edge.api.predict import predict
    from prs_edge.api.run import run
    from prs_edge.api.search import search
    from prs_edge.api.simulate import simulate
    from prs_edge.api.theory import theory
    from prs_edge.api.train import train
    from prs_edge.channel.fading import Channel
    from prs_edge.errors import InputError
    from prs_edge.exporters.loading import load
    from prs_edge.runtime.forecaster import Forecaster
else:
    # Each name is loaded on first use, so that importing the package and `--help` cost nothing.
    _HOMES = {
        "load": "exporters.loading",
        "Channel": "channel.fading",
        "Forecaster": "runtime.forecaster",
        "InputError": "errors",
    }

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'prs_edge' has no attribute {name!r}")
        return getattr(import_module(f"prs_edge.{_HOMES.get(name, f'api.{name}')}"), name)

    def __dir__():
        return [*__all__, "__version__"]
