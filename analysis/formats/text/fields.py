"""The labelled values above a table, and what each label means."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from analysis.formats.wording import tidy


class Label(Enum):
    IDENTIFIER = auto()
    PATIENT_NAME = auto()
    GIVEN_NAME = auto()
    FAMILY_NAME = auto()
    NAME = auto()  # of the patient, the device or the file
    BORN = auto()
    SEX = auto()
    START = auto()
    START_OR_LENGTH = auto()
    DATE_OR_TIME = auto()  # of the start, or of the export
    ZONE = auto()
    UNIT = auto()
    LEAD = auto()
    OF_DEVICE = auto()
    OTHER = auto()  # known, and of no use here
    UNKNOWN = auto()


_PERSON = r"(?:patient(?:en|in| s|s)?|subject|pat|pt|participant|proband(?:en)?|person|paciente)"
_WHEN = r"(?:date|time|date ?(?:and )?time|time ?stamp|day|datum|zeit|uhrzeit|at|on)"
_RECORDING = r"(?:record(?:ed|ing)?|acquisition|acquired|measurement|measured|test|study|exam|"
_RECORDING += r"session|ecg|hook ?up|aufnahme|aufzeichnungs?|mess(?:ung)?)"
_START = r"(?:start(?:ed|ing)?|beginn?|anfangs?)"
_PATTERNS = {
    Label.IDENTIFIER: rf"{_PERSON} ?(?:id|no|number|nr|nummer|code)|mrn|medical record number",
    Label.PATIENT_NAME: rf"{_PERSON}(?: ?(?:full )?name)?|name of (?:the )?patient|nom du patient|"
    r"nombre del paciente|name des patienten|患者名|患者氏名|氏名|姓名|фио",
    Label.GIVEN_NAME: rf"(?:{_PERSON} ?)?(?:(?:first|given) ?name|vorname|prénom)",
    Label.FAMILY_NAME: rf"(?:{_PERSON} ?)?(?:(?:last|family|sur) ?name|nachname)|"
    r"apellidos?|cognome",
    Label.NAME: r"(?:full )?name|nom|nombre|nome|naam|namn|navn|nimi|имя|名前|이름",
    Label.BORN: rf"(?:{_PERSON} ?)?(?:date ?of ?birth|d ?o ?b|birth ?da(?:te|y)|born)|"
    r"geburts(?:datum|tag)|date de naissance|fecha de nac\w+|data d[ei] nasc\w+|geboortedatum|"
    r"дата рождения|生年月日|出生日期|생년월일",
    Label.SEX: rf"(?:{_PERSON} ?)?(?:sex[eo]?|gender)|geschlecht|sesso|geslacht|пол|性別|性别",
    Label.START_OR_LENGTH: rf"{_RECORDING} ?(?:time|zeit)|recording",
    Label.START: rf"(?:{_RECORDING} ?)?(?:{_WHEN} ?)?{_START} ?(?:{_WHEN}|(?:of )?{_RECORDING})?|"
    rf"(?!ecg$|test$|study$|session$|record$){_RECORDING} ?{_WHEN}?|{_WHEN} (?:of )?{_RECORDING}|"
    r"date d enregistrement|(?:(?:date|heure) de )?début|(?:(?:fecha|hora) de )?inicio|"
    r"fecha de registro|記録日時?|開始(?:日時|時刻)|开始时间|记录日期",
    Label.DATE_OR_TIME: rf"(?!at$|on$){_WHEN}|excel ?date ?time|"
    r"heure|fecha|hora|data|ora|дата|время",
    Label.ZONE: r"time ?zone(?: offset)?|tz|(?:utc|gmt) ?offset|zeitzone|fuseau horaire",
    Label.UNIT: r"(?:ecg |signal |amplitude |y )?units?(?: label)?|einheit|unité|unidade?|unità|"
    r"eenheid",
    Label.LEAD: r"leads?|labels?|channel(?: ?title)?|signal|ableitung|d[eé]rivation",
    Label.OF_DEVICE: r".*(?:device|serial|firmware|model|manufacturer|recorder|sensor|gerät|"
    r"hardware|software|version|battery).*",
    Label.OTHER: r"age|alter|weight|height|remarks?|comments?|notes?|duration|id|fs|"
    r"(?:sampl\w+ ?)?(?:rate|frequency)|(?:end|stop|export\w*|created|printed)\b.*",
}
_MOST_CELLS = 64
_COMPILED = {label: re.compile(pattern) for label, pattern in _PATTERNS.items()}
_COLON_PAIR = re.compile(r"""([^:=,;|\t"]{1,40})"?\s{0,20}[:=：](?<!\d:)=?\s*(.*)""")
_NEXT_COLON_LABEL = re.compile(
    r"(?<![\s,;|])[\s,;|]++(?=((?:[^\W\d][\w./()']* ){0,3}[^\W\d][\w./()']*) ?[:=])"
)
_JSON_PAIR = re.compile(r'"([^"]{1,40})": ?(?:"([^"]{0,200})"|([-\d.]{1,30}))')
_CLOCK_OR_ZONE = re.compile(r"(?i)\d\d?:\d\d.*|[ap]m|(?:utc|gmt).*|[-+]\d\d:?\d\d|\d{4}\b.*")


@dataclass(frozen=True)
class Field:
    label: Label
    words: str  # the label as written
    value: str
    section: str  # the latest heading above it, in lower case


@lru_cache(maxsize=1024)
def label_of(words: str) -> Label:
    plain = re.sub(r"[(\[].*|(?i:(?<![a-z])(?:utc|gmt|local)$)", "", words[:60])
    plain = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", plain))
    plain = re.sub(r"[\W_]+", " ", plain.casefold()).strip()
    return next((k for k, p in _COMPILED.items() if p.fullmatch(plain)), Label.UNKNOWN)


def read_fields(lines: Sequence[str]) -> list[Field]:
    """From "label: value" and "label,value", several to a line, or labels above their values."""
    fields, section, is_used = [], "", False
    texts = [line.lstrip("#%/ ").rstrip(" \t,;") for line in lines]
    for text, below in zip(texts, [*texts[1:], ""], strict=False):
        if is_used or not text:
            section, is_used = section if is_used else "", False
            continue
        cells, below_cells = split_line(text)[:_MOST_CELLS], split_line(below)[:_MOST_CELLS]
        if is_used := _are_labels_above_values(cells, below_cells):
            pairs = list(zip(cells, below_cells, strict=False))
        else:
            pairs = list(_pairs(text, cells))
        if not pairs or (len(pairs) == 1 and not pairs[0][1] and _is_heading(pairs[0][0])):
            section = text.casefold()
        fields += [Field(label_of(k), k, tidy(v), section) for k, v in pairs]
    return fields


def _is_heading(words: str) -> bool:
    return label_of(words) in (Label.PATIENT_NAME, Label.OF_DEVICE, Label.UNKNOWN, Label.OTHER)


def split_line(text: str) -> list[str]:
    """At the first kind of separator that it has outside quotes, since a label has none in it."""
    separator = re.search(r"[\t;|,]", re.sub(r'"[^"]*"', "", text))
    with suppress(csv.Error):
        rows = csv.reader(
            [text], delimiter=separator[0] if separator else "\t", skipinitialspace=True
        )
        cells = next(rows, [])
        if len(cells) == 1 and cells[0] != text and re.match(r"[^,;:=]+[,;]", cells[0]):
            return split_line(cells[0])  # a spreadsheet quoted the whole line
        return [cell.strip(" '") for cell in cells]
    return []


def _is_label(cell: str) -> bool:
    return not re.search(r"\d\d|[:=].", cell) and label_of(cell) is not Label.UNKNOWN


def _are_labels_above_values(cells: Sequence[str], below: Sequence[str]) -> bool:
    if not 1 < len(below) <= len(cells) or _is_label(below[0]):
        return False
    return _is_label(cells[1]) and 2 * sum(map(_is_label, cells)) > len(cells)


def _pairs(text: str, cells: Sequence[str]) -> Iterator[tuple[str, str]]:
    if text.startswith("{"):
        yield from ((found[1], found[2] or found[3] or "") for found in _JSON_PAIR.finditer(text))
    elif found := _COLON_PAIR.match(text.lstrip('"')):
        label, rest = found[1], found[2].lstrip(",;\t ")[:1000]
        while following := _next_label(rest):
            yield label.strip(), _first_value(rest[: following.start()])
            label, rest = (
                following[1],
                rest[following.end() + len(following[1]) :].lstrip(" :=,;\t"),
            )
        yield label.strip(), _first_value(rest)
    elif len(cells) > 1:
        filled = list(cells[next((at for at, cell in enumerate(cells) if cell), 0) :])
        starts = [0, *(at for at, cell in enumerate(filled) if at and _is_label(cell))]
        for first, after in zip(starts, [*starts[1:], len(filled)], strict=True):
            yield filled[first], _joined(filled[first + 1 : after])


def _next_label(text: str) -> re.Match[str] | None:
    """A known label; or any, if more than one space parts it from the value before."""
    for found in _NEXT_COLON_LABEL.finditer(text[:300]):
        is_known = label_of(found[1]) not in (Label.UNKNOWN, Label.OF_DEVICE)
        if is_known or found[0] != " " or (" " not in found[1] and not found[1].isupper()):
            return found
    return None


def _first_value(text: str) -> str:
    """A comma and a space may be part of it, as in "Doe, Jane"."""
    if quoted := re.match(r'"([^"]*)"', text):
        return quoted[1]
    cells = [cell.strip("\"' ") for cell in re.split(r"[;\t|]|,(?! )", text)]
    if text[:1].isdigit() and len(cells) > 1 and cells[1].isdigit() and f",{cells[1]}" in text:
        cells[:2] = [f"{cells[0]},{cells[1]}"]  # a decimal comma
    return _joined(cells)


def _joined(cells: Sequence[str]) -> str:
    """The first cell. The time and zone of a date may have cells of their own."""
    parts = list(cells[:1])
    for cell in cells[1:4]:
        if not (re.search(r"\d", parts[0]) and _CLOCK_OR_ZONE.fullmatch(cell)):
            break
        parts.append(cell)
    return " ".join(parts)
