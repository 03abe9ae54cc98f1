"""Training's progress, kept on disk so that an interrupted run goes on where it stopped."""

import json
import math
from pathlib import Path

import safetensors
import safetensors.torch
import torch
from torch import Tensor

from prs_edge.ownership import FORMAT
from prs_edge.progress import say
from prs_edge.turns import commit


class Checkpoint:
    """The steps done and the best weights so far. With no `path`, they are kept in memory alone.

    A file left by the same `job` is loaded into the network and the optimizer.
    """

    def __init__(
        self,
        path: Path | None,
        job: str,
        network: torch.nn.Module,
        optimizer: torch.optim.Optimizer,
    ) -> None:
        self.path, self.network, self.optimizer = path, network, optimizer
        self.identity = {"format": FORMAT, "version": "1", "job": job}
        self.steps, self.best_loss = 0, math.inf
        self.best: dict[str, Tensor] = {}
        self.losses: list[tuple[int, float, float]] = []  # step, training loss, validation loss
        if path and path.exists():
            self._resume(path)

    def update(self, steps: int, training_loss: float, validation_loss: float) -> None:
        self.losses.append((steps, training_loss, validation_loss))
        self.steps = steps
        if validation_loss < self.best_loss:
            self.best_loss = validation_loss
            self.best = {name: x.clone() for name, x in self.network.state_dict().items()}
        if self.path:
            groups = {"network": self.network.state_dict(), "best": self.best}
            groups |= {
                f"adam{n}": state for n, state in self.optimizer.state_dict()["state"].items()
            }
            tensors = {
                f"{group}/{name}": x for group in groups for name, x in groups[group].items()
            }
            facts = self.identity | {"steps": str(steps), "best_loss": repr(self.best_loss)}
            facts["losses"] = json.dumps(self.losses)
            commit(self.path.parent, {self.path: safetensors.torch.save(tensors, facts)})

    def _resume(self, path: Path) -> None:
        try:
            with safetensors.safe_open(path, "pt") as file:
                facts = file.metadata() or {}
            tensors = safetensors.torch.load(path.read_bytes())
        except safetensors.SafetensorError:
            facts = {}
        if not self.identity.items() <= facts.items():
            say(f"{path} is damaged or from other options: training starts afresh")
            return
        groups: dict[str, dict[str, Tensor]] = {}
        for key, tensor in tensors.items():
            group, name = key.split("/")
            groups.setdefault(group, {})[name] = tensor.clone()
        self.network.load_state_dict(groups.pop("network"))
        self.best = groups.pop("best", {})
        state = {int(group.removeprefix("adam")): entries for group, entries in groups.items()}
        self.optimizer.load_state_dict(self.optimizer.state_dict() | {"state": state})
        self.steps, self.best_loss = int(facts["steps"]), float(facts["best_loss"])
        self.losses = json.loads(facts.get("losses", "[]"))
        say(f"Resuming training after step {self.steps:,}")
