"""Undo and redo on a log that only grows. Each person takes back only their own edits."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Move(StrEnum):
    EDIT = "edit"
    UNDO = "undo"
    REDO = "redo"
    DISCARD = "discard"  # every edit so far, whoever made it; its own steps take their place
    SIGN = "sign"  # the edits so far stay, and can no longer be undone
    AMEND = "amend"
    CANCEL = "cancel"  # an amendment: back to the edits that were signed
    NOTE = "note"  # a change that is kept elsewhere, such as to the diary


@dataclass(frozen=True)
class History:
    in_force: tuple[int, ...]  # the numbers of the edits to apply, in order
    to_undo: dict[int, int]  # by author: the edit that their next undo takes back
    to_redo: dict[int, int]


def history_of(log: Iterable[tuple[int, Move, int]]) -> History:
    """Each entry of `log` is its number, its move and its author."""
    in_force, signed = set[int](), set[int]()
    done: defaultdict[int, list[int]] = defaultdict(list)
    undone: defaultdict[int, list[int]] = defaultdict(list)
    for number, move, author in log:
        own_done, own_undone = done[author], undone[author]
        match move:
            case Move.EDIT:
                in_force.add(number)
                own_done.append(number)
                own_undone.clear()
            case Move.UNDO if own_done:
                own_undone.append(own_done.pop())
                in_force.remove(own_undone[-1])
            case Move.REDO if own_undone:
                own_done.append(own_undone.pop())
                in_force.add(own_done[-1])
            case Move.DISCARD | Move.SIGN | Move.CANCEL:
                done.clear()
                undone.clear()
                if move is Move.DISCARD:
                    in_force = {number}
                elif move is Move.SIGN:
                    signed = set(in_force)
                else:
                    in_force = set(signed)
    return History(tuple(sorted(in_force)), _tops(done), _tops(undone))


def _tops(stacks: dict[int, list[int]]) -> dict[int, int]:
    return {author: stack[-1] for author, stack in stacks.items() if stack}
