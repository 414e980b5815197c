"""The clinical thresholds: every number on which clinics differ."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from analysis.errors import InputError

LARGEST_FILE_BYTES = 65536


@dataclass(frozen=True)
class Setting:
    """How one threshold is shown, and the values that it may take."""

    name: str
    label: str
    unit: str
    lowest: float
    highest: float
    default: float
    whole: bool


def _setting(default: float, label: str, unit: str, lowest: float, highest: float) -> Any:
    return field(default=default, metadata={"setting": (label, unit, lowest, highest)})


@dataclass(frozen=True)
class Thresholds:
    """Raises InputError for a value out of its range, or at odds with another."""

    rate_beats: int = _setting(8, "Minimum and maximum rate: mean of", "beats", 2, 60)
    bradycardia_bpm: float = _setting(50, "Bradycardia: under", "bpm", 20, 120)
    tachycardia_bpm: float = _setting(120, "Tachycardia: over", "bpm", 60, 250)
    rate_episode_s: float = _setting(15, "Bradycardia, tachycardia: for", "s", 3, 600)
    pause_s: float = _setting(2, "Pause: listed from", "s", 1, 10)
    flagged_pause_s: float = _setting(3, "Pause: flagged and yellow from", "s", 1, 20)
    run_bpm: float = _setting(100, "VT, SVT: a run over", "bpm", 60, 200)
    sustained_s: float = _setting(30, "VT, SVT: sustained from", "s", 5, 300)
    pattern_cycles: int = _setting(3, "Bigeminy, trigeminy: from", "cycles", 2, 20)
    af_s: float = _setting(30, "AF: from", "s", 10, 3600)
    long_pr_ms: float = _setting(200, "PR: long over", "ms", 120, 400)
    wide_qrs_ms: float = _setting(120, "QRS: wide from", "ms", 80, 200)
    long_qtc_ms: float = _setting(480, "QTc: long over", "ms", 400, 600)
    variability_limit_percent: float = _setting(20, "No variability: AF or paced over", "%", 0, 90)
    red_vt_s: float = _setting(30, "Red: any VT from", "s", 1, 300)
    red_fast_vt_s: float = _setting(10, "Red: fast VT from", "s", 1, 300)
    red_fast_vt_bpm: float = _setting(120, "Red: VT is fast from", "bpm", 60, 300)
    red_pause_s: float = _setting(6, "Red: a pause from", "s", 1, 30)
    red_slow_bpm: float = _setting(30, "Red: heart rate under", "bpm", 10, 100)
    red_fast_bpm: float = _setting(180, "Red: AF or SVT over", "bpm", 100, 300)
    red_fast_s: float = _setting(60, "Red: fast AF or SVT for", "s", 5, 3600)
    yellow_svt_s: float = _setting(30, "Yellow: SVT from", "s", 1, 3600)
    yellow_slow_bpm: float = _setting(40, "Yellow: heart rate under", "bpm", 10, 120)
    yellow_slow_s: float = _setting(30, "Yellow: slow heart rate for", "s", 3, 3600)
    yellow_v_percent: float = _setting(10, "Yellow: V burden over", "%", 0, 100)
    least_analysable_percent: float = _setting(70, "Yellow: analysable share under", "%", 0, 100)
    least_analysable_s: float = _setting(30, "Yellow: analysable time under", "s", 1, 2592000)
    flutter_s: float = _setting(30, "Flutter: from", "s", 10, 3600)
    night_from_h: float = _setting(22, "Night: from", "h", 18, 24)
    night_until_h: float = _setting(6, "Night: until", "h", 0, 12)
    red_block_bpm: float = _setting(40, "Red: 2:1 block under", "bpm", 10, 120)
    red_block_s: float = _setting(30, "Red: slow 2:1 block for", "s", 3, 3600)
    yellow_qtc_ms: float = _setting(500, "Yellow: QTc from", "ms", 400, 700)
    yellow_wide_qtc_ms: float = _setting(550, "Yellow: QTc with a wide QRS from", "ms", 400, 700)
    fast_af_bpm: float = _setting(110, "AF: fast over", "bpm", 80, 200)

    def __post_init__(self) -> None:
        for setting in SETTINGS:
            _check(setting, getattr(self, setting.name))
        for lower, higher in _ORDERED:
            if getattr(self, lower) > getattr(self, higher):
                raise InputError(
                    f"{lower} ({getattr(self, lower):g}) must not be above "
                    f"{higher} ({getattr(self, higher):g}). Change one of them."
                )

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Thresholds:
        """The defaults, with `values` in their place."""
        known = [setting.name for setting in SETTINGS]
        for name in values:
            if name not in known:
                close = difflib.get_close_matches(name[:60], known, 1)
                remedy = f"Did you mean {close[0]}?" if close else f"Use: {', '.join(known)}."
                raise InputError(f"There is no threshold named {name[:60]!r}. {remedy}")
        return cls(**values)

    def as_mapping(self) -> dict[str, float]:
        return asdict(self)


SETTINGS = tuple(
    Setting(f.name, *f.metadata["setting"], default=f.default, whole=f.type == "int")  # type: ignore[misc, arg-type]
    for f in fields(Thresholds)
)
_ORDERED = (
    ("bradycardia_bpm", "tachycardia_bpm"),
    ("pause_s", "flagged_pause_s"),
    ("flagged_pause_s", "red_pause_s"),
    ("red_slow_bpm", "yellow_slow_bpm"),
)


def _check(setting: Setting, value: object) -> None:
    is_number = type(value) is int or (type(value) is float and not setting.whole)
    if not (is_number and setting.lowest <= value <= setting.highest):  # type: ignore[operator]
        raise InputError(
            f"{setting.name} is {repr(value)[:40]}. Give a {'whole ' * setting.whole}number "
            f"from {setting.lowest:.0f} to {setting.highest:.0f} ({setting.unit})."
        )


def load_thresholds(path: Path) -> Thresholds:
    """Read a TOML file of `name = number` lines. What it leaves out keeps its default."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
        if len(content) > LARGEST_FILE_BYTES:
            raise InputError("It is over 64 KiB. Give a file of `name = number` lines.")
        return Thresholds.from_mapping(tomllib.loads(_decode(content)))
    except OSError as error:
        cause = f"{error.strerror}. Check the path."
    except (ValueError, RecursionError) as error:
        cause = f"{error}. Write one threshold a line, such as `pause_s = 2.5`."
    except InputError as error:
        cause = str(error)
    raise InputError(f"Cannot use the thresholds in {path}: {cause}")


def _decode(content: bytes) -> str:
    # Names and numbers are ASCII, so only a comment can suffer from an unknown code page.
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
