"""The optimiser of the training loop, which sets its rate."""

from collections import defaultdict
from typing import Any

import torch
from torch import Tensor, nn

_FEWEST_ROWS = 16  # a matrix with fewer gives the outputs
_MOMENTUM, _DECAY = 0.95, 0.05
_QUINTIC = 3.4445, -4.7750, 2.0315  # of the Newton-Schulz steps, from Jordan et al. (2024)


class MuonWithAdamW:
    """Muon for the hidden layers' matrices, and AdamW for all else.

    It reaches a given loss in fewer steps than AdamW alone. PyTorch's own Muon takes no
    convolutions, and works in bfloat16, which many processors only emulate.
    """

    def __init__(self, network: nn.Module) -> None:
        self._by_shape: dict[torch.Size, list[Tensor]] = defaultdict(list)
        rest = []
        for weights in network.parameters():
            if weights.ndim > 1 and len(weights) >= _FEWEST_ROWS:
                self._by_shape[weights.shape].append(weights)
            else:
                rest.append(weights)
        self._momenta = [torch.stack(each).detach().flatten(2) * 0 for each in self._groups]
        self._adam = torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.01, fused=True)

    @property
    def _groups(self) -> list[list[Tensor]]:
        return list(self._by_shape.values())

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for group, momentum in zip(self._groups, self._momenta, strict=True):
            gradients = [torch.zeros_like(p) if p.grad is None else p.grad for p in group]
            gradient = torch.stack(gradients).flatten(2)
            momentum.lerp_(gradient, 1 - _MOMENTUM)
            updates = _orthogonalised(gradient.lerp(momentum, _MOMENTUM))
            size = 0.2 * max(updates.shape[1:]) ** 0.5  # that of an AdamW step
            for weights, update in zip(group, updates, strict=True):
                weights.mul_(1 - rate * _DECAY).sub_(
                    update.reshape(weights.shape), alpha=rate * size
                )
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()

    def state_dict(self) -> dict[str, Any]:
        return {"muon": self._momenta, "adam_w": self._adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._momenta = state["muon"]
        self._adam.load_state_dict(state["adam_w"])


def _orthogonalised(matrices: Tensor) -> Tensor:
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalised(matrices.mT).mT
    first, third, fifth = _QUINTIC
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = matrices.baddbmm(
            gram.baddbmm(gram, gram, beta=third, alpha=fifth), matrices, beta=first
        )
    return matrices
