"""The file unisens.xml, which describes the other files of its folder."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from analysis.formats import limits
from analysis.formats.decoding import text_of
from analysis.formats.wording import damaged_header, tidy

damaged = partial(damaged_header, "Unisens")


@dataclass(frozen=True)
class Entry:
    """One file of the folder."""

    kind: str  # "signalEntry", "valuesEntry", "eventEntry" or "customEntry"
    attributes: dict[str, str]  # with those of its file format
    channels: list[str]

    @property
    def file_name(self) -> str:
        return self.attributes.get("id", "")

    def number(self, name: str, default: float) -> float:
        try:
            value = float(self.attributes.get(name, "").replace(",", ".") or default)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise damaged(f"the {name} of {tidy(self.file_name)} is no number")
        return value


@dataclass(frozen=True)
class UnisensHeader:
    attributes: dict[str, str]
    custom: dict[str, str]
    entries: list[Entry]


def read_header(path: Path) -> UnisensHeader:
    limits.check_header_size(path.stat().st_size)
    text = text_of(path.read_bytes()).lstrip()
    if "<!ENTITY" in text:
        raise damaged("it declares XML entities")  # they can expand without bound
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise damaged(tidy(str(error))) from None
    entries = [_entry(node) for node in root if node.tag.endswith("Entry")]
    custom = {n.get("key", ""): n.get("value", "") for n in root.iterfind("*/{*}customAttribute")}
    return UnisensHeader(root.attrib, custom, entries)


def _entry(node: ElementTree.Element) -> Entry:
    attributes = dict(node.attrib)
    for inner in node:
        if inner.tag.endswith("FileFormat"):
            attributes.update(inner.attrib, fileFormat=inner.tag.rpartition("}")[2][:3])
    channels = [each.get("name", "") for each in node.iterfind("{*}channel")]
    return Entry(node.tag.rpartition("}")[2], attributes, channels)
