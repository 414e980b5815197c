"""Trains for a budget of CPU seconds, in turns that each end with a checkpoint."""

import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from analysis.common.array_files import atomic_write, load_arrays, save_arrays
from analysis.common.arrays import Ints
from analysis.errors import InputError
from analysis.published.comparison.runs import Protocol, Run
from analysis.published.model import Examples, Recipe
from analysis.published.networks import laid_out, logits_of, quantise
from analysis.published.trained import (
    CLASSIFIER,
    QUANTISED_FILE,
    save_description,
    save_weights,
)
from analysis.research.training.fitting import without_denormals

FORMAT_VERSION = 1
_WARM_UP_STEPS = 30
_COOLING = 0.25  # the rate is constant until this last share, so a budget can be cut until then
_CALIBRATION_EXAMPLES = 256


@dataclass
class Effort:
    spent_s: float = 0.0
    steps: int = 0
    epochs: int = 0  # that are complete
    position: int = 0  # in the present one
    passes: float = 0.0  # epochs, with the share of the present one


class Learner:
    def __init__(self, recipe: Recipe, seed: int) -> None:
        torch.manual_seed(seed)
        self.recipe, self.seed, self.effort = recipe, seed, Effort()
        self.network = laid_out(recipe.network())
        self.optimiser = torch.optim.Adam(
            self.network.parameters(), recipe.rate, weight_decay=recipe.weight_decay, fused=True
        )

    def order(self, examples: Examples) -> Ints:
        chance = np.random.default_rng([self.seed, self.effort.epochs])
        return self.recipe.epoch(examples.label, chance)

    def step(self, batch: Examples, rate_share: float = 1.0) -> None:
        self.effort.steps += 1
        for group in self.optimiser.param_groups:
            group["lr"] = self.recipe.rate * min(self.effort.steps / _WARM_UP_STEPS, rate_share, 1)
        logits = logits_of(self.recipe, self.network, batch.segments)
        self.optimiser.zero_grad()
        nn.functional.cross_entropy(logits, torch.from_numpy(batch.label)).backward()
        nn.utils.clip_grad_norm_(self.network.parameters(), 5.0)
        self.optimiser.step()

    def learn(self, examples: Examples, until_s: float, budget_s: float) -> None:
        effort, order = self.effort, self.order(examples)
        torch.manual_seed(self.seed * 100_003 + effort.steps)
        began_s = time.process_time() - effort.spent_s
        while effort.spent_s < until_s:
            rows = order[effort.position : effort.position + self.recipe.batch]
            self.step(examples[rows], (1 - effort.spent_s / budget_s) / _COOLING)
            effort.position += len(rows)
            if len(order) - effort.position < self.recipe.batch // 2:  # too few to normalise
                effort.epochs, effort.position = effort.epochs + 1, 0
                order = self.order(examples)
            effort.passes = effort.epochs + effort.position / len(order)
            effort.spent_s = time.process_time() - began_s


def take_turn(run: Run, part: str, share: float) -> None:
    """Go on training one network until it has had `share` of its budget."""
    learner, budget_s = resumed(run, part), run.network_budget_s
    if learner.effort.spent_s > 1.02 * budget_s + 2:
        raise InputError(
            f"{run.model_name} has already been trained for longer than this budget allows. "
            "Give more --minutes, or another --out."
        )
    if learner.effort.spent_s >= share * budget_s:
        return
    with without_denormals():
        learner.learn(_training_set(run, part), share * budget_s, budget_s)
    state = {
        "run": [FORMAT_VERSION, learner.seed],
        "network": learner.network.state_dict(),
        "optimiser": learner.optimiser.state_dict(),
        "effort": asdict(learner.effort),
    }
    with atomic_write(run.work_file(f"{part}.pt")) as file:
        torch.save(state, file)


def resumed(run: Run, part: str) -> Learner:
    torch.set_num_threads(1)
    learner, path = Learner(run.recipes[part], run.setting.seed), run.work_file(f"{part}.pt")
    if path.exists():
        saved = torch.load(path, weights_only=True)
        if saved["run"] != [FORMAT_VERSION, learner.seed]:
            raise InputError(f"{path} is of another seed or release. Give another --out.")
        learner.network.load_state_dict(saved["network"])
        learner.optimiser.load_state_dict(saved["optimiser"])
        learner.effort = Effort(**saved["effort"])
    return learner


def write_method(run: Run) -> dict[str, Effort]:
    """Fill the run's folder from its checkpoints."""
    run.folder.mkdir(parents=True, exist_ok=True)
    learners = {part: resumed(run, part) for part in run.recipes}
    for part, learner in learners.items():
        save_weights(run.folder, part, learner.network)
    if run.model.is_quantised:
        chance = np.random.default_rng(run.setting.seed)
        sample = _training_set(run, CLASSIFIER).at_most(_CALIBRATION_EXAMPLES, chance)
        network = learners[CLASSIFIER].network
        quantise(run.model.recipe, network, sample.segments, run.folder / QUANTISED_FILE)
    spent_s = sum(learner.effort.spent_s for learner in learners.values())
    data = "DS1" if run.protocol is Protocol.UNSEEN else "its paper's split"
    save_description(run.folder, run.model, f"trained for {spent_s:.0f} s on {data}")
    return {part: learner.effort for part, learner in learners.items()}


def forget_examples(run: Run) -> None:
    """They are large, and quickly made again."""
    for part in run.recipes:
        _examples_file(run, part).unlink(missing_ok=True)


def _examples_file(run: Run, part: str) -> Path:
    return run.work_file(f"{part}-examples-{run.setting.seed}.npz")


def _training_set(run: Run, part: str) -> Examples:
    path = _examples_file(run, part)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        save_arrays(path, FORMAT_VERSION, vars(run.training_set(part)))
    return Examples(**load_arrays(path, FORMAT_VERSION))
