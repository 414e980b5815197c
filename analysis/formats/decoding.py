"""The encoding of a text file, from its first bytes."""

from functools import lru_cache
from unicodedata import category

from charset_normalizer import from_bytes

HEAD_BYTES = 16384
_NO_TEXT = ("Cc", "Co", "Cn")  # control, private and unassigned characters
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]  # ASCII has a zero byte in these
_NARROW = ["utf_8", "cp1252", "cp1251", "cp932", "gb18030"]  # of equal fits, the first is taken


def encoding_of(head: bytes) -> str:
    """Numbers read alike in every code page, so only the whole lines with words are judged."""
    lines = head.splitlines(keepends=True)[: -1 if len(head) >= HEAD_BYTES else None]
    pages, sample = _NARROW, b"".join(line for line in lines if not line.isascii())
    if head[:256].count(0) > len(head[:256]) / 8:
        pages, sample = _WIDE, head
    fits = from_bytes(sample, cp_isolation=pages, threshold=9)
    chaos = {fit.encoding: -1 if fit.encoding == "utf_8" else fit.chaos for fit in fits}
    return min((page for page in pages if page in chaos), key=chaos.__getitem__, default="utf_8")


def text_of(head: bytes) -> str:
    return head.decode(encoding_of(head), "replace").removeprefix("\ufeff")


@lru_cache(maxsize=1)  # each text format asks in turn
def printable_text(head: bytes) -> str:
    """Empty if the bytes are not text. Binary samples can pass for Chinese, but have no digits."""
    text = text_of(head).rstrip("\0")
    odd = sum(c == "\ufffd" or (category(c) in _NO_TEXT and not c.isspace()) for c in text[:4096])
    is_text = (
        odd <= len(text[:4096]) / 50 + 1 and len(text.encode("ascii", "ignore")) > len(text) / 4
    )
    return text if is_text and text.strip() else ""
