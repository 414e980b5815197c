"""The comparison's plots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.common.array_files import atomic_write
from analysis.published.comparison import tables
from analysis.published.comparison.outcome import Outcome
from analysis.published.comparison.results import Claim


def plot_claims(claims: Sequence[Claim], path: Path) -> None:
    figure = Figure((8, 1.2 + 0.55 * len(claims)), layout="constrained")
    axes = figure.subplots()
    series = {
        "claimed": [claim.percent for claim in claims],
        "our run, its protocol": [
            claim.paper.accuracy if claim.paper else None for claim in claims
        ],
        "our run, DS2": [claim.unseen.accuracy for claim in claims],
    }
    for number, (name, percents) in enumerate(series.items()):
        rows = np.arange(len(claims)) + 0.28 * (number - 1)
        bars = axes.barh(rows, np.array(percents, float), 0.26, label=name)
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=7)
    axes.set_yticks(range(len(claims)), [claim.title for claim in claims])
    axes.set(xlim=(0, 107), xlabel="accuracy in each method's own classes, %")
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    _save(figure, path)


def plot_outcome(title: str, outcome: Outcome, path: Path) -> None:
    panels = [_confusion, _measures, *[_curves] * any(outcome.curves)]
    side = 4.5 if len(outcome.names) < 8 else 6.5
    figure = Figure((side * len(panels), side), layout="constrained")
    figure.suptitle(title)
    for number, draw in enumerate(panels, 1):
        draw(figure.add_subplot(1, len(panels), number), outcome)
    _save(figure, path)


def _confusion(axes: Axes, outcome: Outcome) -> None:
    table = tables.confusion(outcome)
    counts = np.array([row[1:] for row in table.rows], np.int64)
    share = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    _grid(axes, share, counts.astype(str), table.columns[1:], table.columns[1:])
    axes.set(title="Beats, shaded by share of the row", xlabel="found as", ylabel="reference")


def _measures(axes: Axes, outcome: Outcome) -> None:
    by_class = [outcome.measures(number) for number in range(len(outcome.names))]
    percent = np.array([[share.percent for share in each.values()] for each in by_class], float)
    text = np.where(np.isnan(percent), "-", np.char.mod("%.1f", percent))
    _grid(axes, np.nan_to_num(percent) / 100, text, outcome.names, list(by_class[0]))
    axes.set_title("Each class against the rest, %")


def _curves(axes: Axes, outcome: Outcome) -> None:
    for number, (name, curve) in enumerate(zip(outcome.names, outcome.curves, strict=True)):
        if curve:
            style = "-" if number < 7 else "--"  # the colours come round again
            label = f"{name}: {curve.area:.3f}"
            axes.plot(curve.false_positive_rate, curve.sensitivity, style, label=label)
    axes.set(title="ROC", xlabel="false positive rate", ylabel="sensitivity")
    axes.legend(title="area", loc="lower right", fontsize=8)


def _grid(
    axes: Axes, shade: np.ndarray, text: np.ndarray, rows: Sequence[str], columns: Sequence[str]
) -> None:
    axes.imshow(shade, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)
    for (row, column), value in np.ndenumerate(shade):
        colour = "white" if value > 0.55 else "black"
        words = str(text[row, column])
        axes.text(column, row, words, ha="center", va="center", color=colour, size=8)


def _save(figure: Figure, path: Path) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=110)
