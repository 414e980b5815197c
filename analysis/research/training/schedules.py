"""How long and how fast each stage learns. A round is a hundred batches."""

from dataclasses import dataclass

NETWORKS = ("encoder", "labeller", "af", "waves")


@dataclass(frozen=True)
class Schedule:
    rounds: int
    peak_rate: float


FROM_NOTHING = {
    "first_encoder": Schedule(20, 8e-3),  # it model-labels the data, and the next starts from it
    "encoder": Schedule(340, 3.5e-3),
    "labeller": Schedule(150, 4e-3),
    "af": Schedule(50, 3e-3),
    "waves": Schedule(180, 5e-3),
}
FROM_SHIPPED = FROM_NOTHING | {"encoder": Schedule(20, 6e-4), "labeller": Schedule(20, 6e-4)}
