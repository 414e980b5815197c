"""Mends samples that wrapped around, as signed values do when they are written as unsigned.

Such a lead jumps from one end of its range to the other, and is smooth once the range is taken
off each jump. This holds at any bit width, and after any gain, so it is judged on what a reader
gives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.recording import Block, Lead
from analysis.formats.wording import listed

_FEWEST_JUMPS = 4  # in one block
_JUMP_SHARE = 0.75  # of the range
_FEWEST_LEVELS = 3  # at each end of the jumps: a rail or a code for "missing" has one
_STEEPEST_SHARE = 0.15  # of the range, for the steps beside the jumps: a narrow QRS has more
_MOST_RESIDUAL = 3.0  # what is left of a jump, in units of the steps beside it
_MOST_ROUGH_SHARE = 0.02  # of steps that stay large once mended, as those of clipped hum do
_MOST_AT_RAILS = 0.8  # of samples; more is a square wave between the amplifier's rails
_MOST_JUMPS_FROM_RAILS = 0.25  # a lead whose peaks overflow does not also saturate
_QUICK_STRIDE = 8
_UNSIGNED_32 = 2.0**32


@dataclass
class _Wrap:
    period: float
    middle: float  # of the range
    is_signed: bool  # the baseline lies at the range's ends; otherwise only the peaks overflow
    last: float = np.nan  # the latest mended sample

    def mended(self, lead: Floats) -> Floats:
        values = lead.astype(np.float64)
        if self.is_signed:
            return np.where(values >= self.middle, values - self.period, values)
        is_known = np.isfinite(values)
        before = [self.last] if np.isfinite(self.last) else []
        joined = np.unwrap(np.r_[before, values[is_known]], period=self.period)
        values[is_known] = joined[len(before) :]
        self.last = joined[-1] if len(joined) else np.nan
        return values


def unwrapped(blocks: Iterator[Block], leads: Sequence[Lead]) -> Iterator[Block]:
    wraps: dict[int, _Wrap] = {}
    for block in blocks:
        found = {
            at: wrap
            for at in range(len(leads))
            if at not in wraps and (wrap := _find_wrap(block.samples[:, at]))
        }
        if found:
            warning = (
                f"The samples of {listed([leads[at].name for at in found])} wrap around, as when "
                "signed values are written as unsigned. They were mended: check the trace."
            )
            block = replace(block, warnings=(*block.warnings, warning))
            wraps |= found
        if wraps:
            samples = block.samples.astype(np.float64)
            for at, wrap in wraps.items():
                samples[:, at] = wrap.mended(samples[:, at])
            block = replace(block, samples=samples)
        yield block


def _find_wrap(lead: Floats) -> _Wrap | None:
    few = lead[::_QUICK_STRIDE].astype(np.float64)
    few = few if np.isfinite(few).all() else few[np.isfinite(few)]
    if len(few) < 2:
        return None
    _check_not_rounded(few)
    if 0.99 * _UNSIGNED_32 < few.min() < few.max() < _UNSIGNED_32:
        return _Wrap(_UNSIGNED_32, _UNSIGNED_32 / 2, True)  # all negative: too large for float32
    least = _JUMP_SHARE * np.ptp(few)
    if not np.abs(np.diff(few)).max() > least:
        return None
    with np.errstate(over="ignore", invalid="ignore"):  # a QRS may do that in a few steps
        if np.count_nonzero(np.abs(np.diff(lead)) > 0.99 * least) < _FEWEST_JUMPS:
            return None
    places = np.flatnonzero(np.isfinite(lead))
    values = lead[places].astype(np.float64)
    low, span, steps = float(values.min()), float(np.ptp(values)), np.diff(values)
    jumps = np.flatnonzero(np.abs(steps[1:-1]) > _JUMP_SHARE * span) + 1
    jumps = jumps[np.diff(places)[jumps] == 1]  # over missing samples a lead may move freely
    if len(jumps) < _FEWEST_JUMPS:
        return None
    ends = np.sort([values[jumps], values[jumps + 1]], axis=0)
    near = [values[np.abs(values - np.median(end)) < span / 4] for end in ends]
    if min(len(np.unique(each)) for each in near) < _FEWEST_LEVELS:
        return None
    period, count = _period(values, span)
    folded = np.abs((steps + period / 2) % period - period / 2)
    others = np.setdiff1d(np.r_[jumps - 1, jumps + 1], jumps)
    beside = float(np.percentile(folded[others], 75))
    is_smooth = beside < _STEEPEST_SHARE * span and np.mean(folded > span / 4) < _MOST_ROUGH_SHARE
    if not is_smooth or np.median(folded[jumps]) > _MOST_RESIDUAL * beside + 2 * count:
        return None
    if np.mean((values == low) | (values == low + span)) > _MOST_AT_RAILS:
        return None
    middle = low + period / 2
    is_signed = bool(np.mean(np.abs(values - middle) < span / 8) < 0.01)
    saturates = np.mean((ends == low) | (ends == low + span)) > _MOST_JUMPS_FROM_RAILS
    return _Wrap(period, middle, is_signed) if is_signed or not saturates else None


def _check_not_rounded(values: Floats) -> None:
    """A wrapped 64-bit sample loses its last digits in float64, as a 32-bit one does in float32."""
    highest = values.max()
    for period in (_UNSIGNED_32, _UNSIGNED_32**2):
        if 0.999 * period < highest <= period:
            wrapped = values[values > 0.999 * period]
            if len(wrapped) > 0.05 * len(values) and not (wrapped % 256).any():
                raise InputError(
                    "The samples wrap around, as when signed values are written as unsigned, and "
                    "are too large to mend. Export them again as signed numbers."
                )


def _period(values: Floats, span: float) -> tuple[float, float]:
    """The range of the integers, and one count. It is a power of two unless they were rounded."""
    spacings = np.diff(np.unique(values))
    count = float(np.median(spacings[spacings < 1.5 * spacings.min()]))
    exact = count * 2.0 ** np.round(np.log2(span / count))
    largest_miss = float(np.percentile(spacings, 95)) * 4
    return float(exact) if 0 < exact - span <= largest_miss else span + count, count
