"""A file's own words and numbers, made fit for a message or a label."""

import re
import unicodedata
from collections.abc import Sequence

from analysis.errors import InputError

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def without_controls(text: str) -> str:
    """With a space for each control character but a line feed, and for half a surrogate pair."""
    return _CONTROLS.sub(" ", text)


def tidy(text: str, longest: int = 80) -> str:
    """One line of printable characters, cut to `longest`."""
    printable = "".join(c if c.isprintable() else " " for c in text[: 8 * longest])
    line = " ".join(printable.split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def folded(name: str) -> str:
    """Its words, so that two spellings of a name are equal."""
    return " ".join(re.findall(r"\w+", unicodedata.normalize("NFKC", name).upper()))


def decoded(raw: bytes) -> str:
    """A header field, which writers fill with UTF-8 or Windows-1252 whatever their standard."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def listed(names: Sequence[str], most: int = 16) -> str:
    shown = ", ".join(tidy(name, 60) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def damaged_header(format_name: str, reason: str) -> InputError:
    return InputError(f"The {format_name} header is damaged: {reason}. Export the recording again.")


def start_not_taken(cause: str) -> str:
    return f"{cause}, so the start time was not taken from the file."


def spelled(duration_s: float) -> str:
    if duration_s < 120:
        return f"{duration_s:.1f} s"
    if duration_s < 7200:
        return f"{duration_s / 60:.1f} min"
    return f"{duration_s / 3600:.1f} h"
