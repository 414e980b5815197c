"""A text file as a stream of pieces that each end at the end of a line."""

import os
from collections.abc import Callable, Iterator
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
        yield unfold(text) if unfold else text, share


def open_decoded(path: Path) -> TextIO:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(_SNIFFED_BYTES))
    return path.open(encoding=encoding, errors="replace")


def decoded_pieces(path: Path) -> Iterator[tuple[str, float]]:
    size = max(path.stat().st_size, 1)
    with open_decoded(path) as file:
        held = ""
        while piece := file.read(PIECE_CHARACTERS):
            text = held + without(piece, "\0\ufeff\x1a")
            # Blank lines stay with the row after them, so that a run of them is seen whole.
            cut = text.rstrip("\n").rfind("\n") + 1 or text.rfind("\n") + 1
            text, held = text[:cut], text[cut:]
            limits.check_line(len(held))
            if text:
                yield text, os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
        if held.strip():
            yield held.rstrip("\n") + "\n", 1.0


def without(text: str, characters: str) -> str:
    for character in characters:
        if character in text:  # far quicker than a replace that finds nothing
            text = text.replace(character, "")
    return text
