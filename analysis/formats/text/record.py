"""A text file as a Recording."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice, repeat

from analysis.formats.options import ReadOptions
from analysis.formats.recording import Recording
from analysis.formats.source import Source
from analysis.formats.text.layout import find_layout
from analysis.formats.text.lines import Pieces, read_pieces
from analysis.formats.text.long_rows import find_long_rows, transposed
from analysis.formats.text.preamble import read_preamble
from analysis.formats.text.rows import Table, TableSource, body_pieces, parse_rows
from analysis.formats.text.table import HEAD_PIECES, open_table
from analysis.formats.text.titles import column_titles, lines_above_titles

_PIECES_JOINED = 3
_MOST_PIECES_OF_MARKS = 2000
_REPEATED_MARK = re.compile(r"^([^\d\n]{1,40}\n)\1{30,}+", re.MULTILINE)


def open_text(source: Source, options: ReadOptions, above: Sequence[str] = ()) -> Recording:
    """`above` holds further lines of labelled values, from elsewhere."""
    if long_rows := find_long_rows(source.path):
        pieces = transposed(source, long_rows)
    else:
        pieces = partial(read_pieces, source.path)
    return open_table(source.name, text_table("text", pieces, above), options)


def text_table(format_name: str, pieces: Pieces, above: Sequence[str] = ()) -> TableSource:
    layout = find_layout(_head_text(pieces))
    preamble = read_preamble([*above, *layout.preamble], len(above) + lines_above_titles(layout))

    def tables(wanted: Sequence[int]) -> Iterator[tuple[Table, float]]:
        body = body_pieces(pieces, layout)
        counts = chain([1] * HEAD_PIECES, repeat(_PIECES_JOINED))  # each call of pandas has a cost
        while batch := list(islice(body, next(counts))):
            yield parse_rows("".join(text for text, _ in batch), layout, wanted), batch[-1][1]

    titles = column_titles(layout, preamble)
    return TableSource(format_name, layout.columns, titles, preamble, tables)


def _head_text(pieces: Pieces) -> str:
    """Two pieces' worth, with long runs of a mark for "lead off" shortened."""
    head, size = "", 0
    for text, _ in islice(pieces(), _MOST_PIECES_OF_MARKS):
        size = size or len(text)
        head = _REPEATED_MARK.sub(lambda run: run[1] * 30, head + text)
        if len(head) > 1.5 * size:
            break
    return head
