"""A text file as a stream of pieces that each end at the end of a line."""

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from analysis.formats import limits
from analysis.formats.decoding import encoding_of
from analysis.formats.text.packets import find_unfolding

# Each call starts again, and gives (whole lines that end in a line feed, the share read).
Pieces = Callable[[], Iterator[tuple[str, float]]]

PIECE_CHARACTERS = 1 << 19
_SNIFFED_BYTES = 1 << 16


def read_pieces(path: Path) -> Iterator[tuple[str, float]]:
    """With any packets unfolded to one sample to a row."""
    pieces = decoded_pieces(path)
    head = list(islice(pieces, 2))
    unfold = find_unfolding("".join(text for text, _ in head))
    for text, share in chain(head, pieces):
        if unfold:
            rows = (row for line in text.split("\n")[:-1] for row in unfold(line))
            yield from in_pieces(rows, share)
        else:
            yield text, share


def in_pieces(rows: Iterable[str], share: float) -> Iterator[tuple[str, float]]:
    """So that memory stays flat, however many rows a piece of the file unfolds to."""
    text = ""
    for row in rows:
        text += f"{row}\n"
        if len(text) >= PIECE_CHARACTERS:
            yield text, share
            text = ""
    if text:
        yield text, share


def open_decoded(path: Path) -> TextIO:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(_SNIFFED_BYTES))
    return path.open(encoding=encoding, errors="replace")


def decoded_pieces(path: Path) -> Iterator[tuple[str, float]]:
    size = max(path.stat().st_size, 1)
    with open_decoded(path) as file:
        held = ""
        while piece := file.read(PIECE_CHARACTERS):
            text = held + without_fillers(piece)
            # Blank lines stay with the row after them, so that a run of them is seen whole.
            cut = text.rstrip("\n").rfind("\n") + 1 or text.rfind("\n") + 1
            text, held = text[:cut], text[cut:]
            limits.check_line(len(held))
            if text:
                yield text, os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
        if held:
            yield held.removesuffix("\n") + "\n", 1.0


def without_fillers(text: str) -> str:
    for character in "\0\ufeff\x1a":
        if character in text:  # far quicker than a replace that finds nothing
            text = text.replace(character, "")
    return text
