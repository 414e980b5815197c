"""The conclusion in force, and what in a written one the findings no longer bear out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from analysis.edits.steps import Conclude

_BETWEEN_SENTENCES = re.compile(r"(?<=\.)\s+(?=[A-Z\d<>])|\n+")
# A number with the word or sign that follows it: `202 ventricular`, `8.1 %`, `120)`.
_FIGURE = re.compile(r"(?<![\w.,:])\d+(?:[.,:]\d+)*(?: ?%|\)| [^\W\d]+)")
_LEAST_LIKENESS = 0.6  # of two sentences, for one to count as the other with new figures


@dataclass(frozen=True)
class Change:
    """A sentence of the draft, as it was when the conclusion was written and as it is now."""

    was: str  # empty for a new finding
    now: str  # empty for one that is gone


@dataclass(frozen=True)
class Conclusion:
    text: str
    draft: str
    is_written: bool = False
    changes: tuple[Change, ...] = ()
    outdated_figures: tuple[str, ...] = ()  # that `text` took from an earlier draft
    updated: str = ""  # `text` with the changes made in the sentences that it took from a draft
    checked_draft: str = ""  # the draft when `text` was last written or kept

    @classmethod
    def of(cls, draft: str, wordings: Sequence[Conclude]) -> Conclusion:
        """Keeping or rewording a text clears its changes, but not those whose figures it holds."""
        if not wordings:
            return cls(draft, draft)
        text, latest = wordings[-1].text, wordings[-1].draft
        earlier = dict.fromkeys(each.draft for each in wordings if each.draft != latest)
        changes = list(_changes(latest, draft))
        changes += [
            change
            for old in earlier
            for change in _changes(old, draft)
            if change not in changes and (_outdated(change, text, draft) or _quotes(text, change))
        ]
        changes = list(dict.fromkeys(changes))
        outdated = dict.fromkeys(f for change in changes for f in _outdated(change, text, draft))
        updated = _updated(text, changes, draft)
        return cls(text, draft, True, tuple(changes), tuple(outdated), updated, latest)

    @property
    def is_stale(self) -> bool:
        return bool(self.changes)

    def update(self) -> Conclude:
        """If the writer's own words remain it stays stale, as only they can check those."""
        is_all_drafted = set(sentences(self.updated)) <= set(sentences(self.draft))
        text = "" if self.updated == self.draft else self.updated
        return Conclude(text, self.draft if is_all_drafted else self.checked_draft)


def sentences(text: str) -> list[str]:
    return [each.strip() for each in _BETWEEN_SENTENCES.split(text) if each.strip()]


def _changes(old: str, new: str) -> Iterator[Change]:
    before, after = sentences(old), sentences(new)
    added = [each for each in after if each not in before]
    for was in before:
        if was not in after:
            now = next(iter(get_close_matches(was, added, 1, _LEAST_LIKENESS)), "")
            added = [each for each in added if each != now]
            yield Change(was, now)
    yield from (Change("", now) for now in added)


def _quotes(text: str, change: Change) -> bool:
    return change.was in sentences(text)


def _outdated(change: Change, text: str, draft: str) -> list[str]:
    gone = set(_FIGURE.findall(text)) - set(_FIGURE.findall(draft))
    return [figure for figure in _FIGURE.findall(change.was) if figure in gone]


def _updated(text: str, changes: Sequence[Change], draft: str) -> str:
    """Only a sentence that stands exactly as it was drafted is replaced."""
    now_of = {change.was: change.now for change in changes if change.was}
    follows_draft = any(each in (*now_of, *sentences(draft)) for each in sentences(text))
    parts = re.split(f"({_BETWEEN_SENTENCES.pattern})", text)
    parts.append("")  # so that every sentence has a separator after it
    kept = []
    for sentence, separator in zip(parts[::2], parts[1::2], strict=True):
        if now := now_of.get(sentence.strip(), sentence):
            kept += [now, separator]
        elif kept and "\n" in separator:
            kept[-1] = separator
    text = "".join(kept).strip()
    added = [c.now for c in changes if follows_draft and not c.was and c.now not in sentences(text)]
    return "\n".join([text, *added]).strip()
