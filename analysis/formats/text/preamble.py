"""What the lines above a table say of the rate, the unit, the patient and the start."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.formats.channels import SAYS_ECG, millivolts_per
from analysis.formats.recording import PatientDetails
from analysis.formats.text.fields import Label, read_fields
from analysis.formats.text.instruments import with_english_labels
from analysis.formats.text.patient import patient_in
from analysis.formats.text.start import StatedStart, start_in

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?)"
_RATE = re.compile(
    r"(?:sampl\w{0,4}[ _-]?(?:rate|freq\w{0,6})|"
    r"(?<![a-z])(?:fs|srate|sfreq|sps|samp_?(?:rate|freq))|abtast\w{1,9}|"
    r"messrate|chantillonnage|muestreo|campionamento|amostragem|^\W{0,3}(?:rate|freq(?:uency)?|sr|hz))"
    rf"(?:\W{{0,3}}(?:in )?_?(k?)hz)?[^\w\n]{{1,12}}{_NUMBER} ?(k?)(?!\d|[.,]\d| ?bpm)"
)
_HERTZ = re.compile(
    rf"(?<![\d.]){_NUMBER} ?(k?)(?:hz|hertz|herz|sps|samples?(?:/| per )s|гц|赫兹|ヘルツ)"
)
_INTERVAL = re.compile(
    rf"(?:^\W{{0,3}}|sampl\w{{0,4}}[ _])(?:interval|period|dt)\W{{1,12}}{_NUMBER} ?(m?)s|"
    rf"{_NUMBER} ?(m?)s(?:ec)?(?:/sample|')"
)
_NOT_THE_RATE = re.compile(r"filt|pass|notch|mains|power|line fr|band|cut|netz|\bacc|\b[hl]pf?\b")
_MOST_LINES = 500


@dataclass(frozen=True)
class Preamble:
    rates_hz: tuple[float, ...]  # more than one if it disagrees with itself
    unit: str
    lead: str
    start: StatedStart
    patient: PatientDetails
    says_ecg: bool


def read_preamble(lines: Sequence[str], above_titles: int | None = None) -> Preamble:
    """Lines from `above_titles` on are the columns' titles, which may give only the rate."""
    lines = with_english_labels([line[:4000] for line in lines[:_MOST_LINES]])
    fields = read_fields(lines[:above_titles])
    first = {field.label: field.value for field in reversed(fields) if field.value}
    text = "\n".join([*lines, *(f"{field.words}: {field.value}" for field in fields)])
    rates_hz = _rates("\n".join(lines).casefold().split("\n"))
    return Preamble(
        rates_hz=rates_hz or _rates(text.casefold().split("\n")),
        unit=first.get(Label.UNIT) or _lone_unit(lines),
        lead=first.get(Label.LEAD, ""),
        start=start_in(fields),
        patient=patient_in(fields),
        says_ecg=bool(SAYS_ECG.search(text)),
    )


def _rates(lines: Sequence[str]) -> tuple[float, ...]:
    """Those that are labelled as the sampling rate; failing that, any figure in hertz."""
    labelled, unlabelled = [], []
    for line in lines:
        for found in _RATE.finditer(line):
            if not _NOT_THE_RATE.search(line[max(found.start() - 16, 0) : found.start()]):
                is_kilo = found[1] or (found[3] and line[found.end() :].startswith("hz"))
                labelled.append(_hertz(found[2], bool(is_kilo)))
        if step := _INTERVAL.search(line):
            step_s = float((step[1] or step[3]).replace(",", ".")) / (
                1000 if step[2] or step[4] else 1
            )
            rate_hz = 1 / step_s if step_s else 0.0
            is_whole = abs(rate_hz - round(rate_hz)) < 2e-4 * rate_hz
            labelled.append(float(round(rate_hz)) if is_whole else rate_hz)
        if not _NOT_THE_RATE.search(line):
            unlabelled += [_hertz(found[1], bool(found[2])) for found in _HERTZ.finditer(line)]
    rates = [rate for rate in labelled if rate] or [rate for rate in unlabelled if rate > 60]
    return tuple({round(rate): rate for rate in reversed(rates) if rate < 1e9}.values())[::-1]


def _hertz(number: str, is_kilo: bool) -> float:
    is_thousands = not is_kilo and re.fullmatch(r"[1-9]\d?[.,]\d{3}", number)
    rate = float(number.replace(",", "."))
    return rate * 1000 if is_kilo or (is_thousands and rate <= 20) else rate


def _lone_unit(lines: Sequence[str]) -> str:
    """A unit under a label in a language that is not known here."""
    ends = (re.split(r"[,;:=\t]|\bin ", line.strip("\"',;\t "))[1:] for line in lines)
    words = {end[0].strip('" ') for end in ends if len(end) == 1}
    units = {word for word in words if word[-1:] == "V" and len(word) == 2 and millivolts_per(word)}
    return units.pop() if len(units) == 1 else ""
