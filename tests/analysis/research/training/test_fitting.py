import pytest
import torch

from analysis.model.layers import layer
from analysis.research.training import fitting


def fitted(checkpoint, stop_at=None):
    """A network that has learnt to give the size of its input, and its loss in each step."""
    torch.manual_seed(0)
    network, seen = torch.nn.Sequential(layer(1, 16, 3), torch.nn.Conv2d(16, 1, 1)), []

    def batches(rng, count):
        for _ in range(count):
            yield {"given": torch.from_numpy(rng.standard_normal((4, 1, 1, 32), "f4"))}

    def losses(network, batch):
        if len(seen) == stop_at and network.training:
            raise KeyboardInterrupt
        loss = (network(batch["given"]) - batch["given"].abs()).square().mean()
        seen.extend([loss.item()] * network.training)
        return {"size": loss}

    fitting.fit(network, fitting.Lesson(batches, batches, losses, 0.05), 2, 0, checkpoint)
    return network, seen


def test_it_learns_validates_and_goes_on_from_a_checkpoint_as_if_never_stopped(tmp_path, capsys):
    whole, seen = fitted(tmp_path / "whole.pt")
    assert seen[-1] < seen[0] / 10
    assert "on validation patients: size 0.0" in capsys.readouterr().out
    with pytest.raises(KeyboardInterrupt):
        fitted(tmp_path / "resumed.pt", stop_at=fitting.ROUND_BATCHES)
    resumed, rest = fitted(tmp_path / "resumed.pt")
    assert rest == seen[fitting.ROUND_BATCHES :]
    assert all(map(torch.equal, whole.parameters(), resumed.parameters()))


def test_a_label_costs_nothing_if_any_of_its_answers_is_given():
    logits = torch.tensor([[9.0, 0, 0]]).expand(4, 3)
    loss = fitting.label_set_loss(logits, torch.tensor([0b001, 0b011, 255, 0b110]))
    assert loss.tolist() == pytest.approx([0, 0, 0, 8.31], abs=0.01)
