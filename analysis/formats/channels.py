"""Which of a file's channels are ECG, and what their units are in millivolts."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count

import numpy as np

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.limits import MOST_LEADS, SLOWEST_HZ
from analysis.formats.options import Missing, NeedsAnswer
from analysis.formats.wording import listed, tidy

MOST_UNNAMED = 15  # more nameless channels than a 15-lead ECG has are some other recording

_VOLT = re.compile(
    r"(?:(\d{1,6}(?:[.,]\d{1,12})?) ?)?"
    r"(m|milli|u|μ|mc|micro|mikro|n|nano|[^\x00-\x7f]{1,3}|\?|)[- ]?(?:v(?:olts?)?|в|伏特?)"
)
_PREFIX_MV = {"": 1e3, "m": 1.0, "м": 1.0, "毫": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
_OTHER_UNIT = re.compile(
    r"mm ?hg|cm ?h2o|k?pa|mbar|%|bpm|/?min|pm|1/min|m?g|m/s.*|deg.*|°.*|k?ohms?|ω|l/.*|m?l|"
    r"m?s|sec|hz|[uμ]s|lux|db|mm|cm|dps|rad.*"
)
SAYS_ECG = re.compile(r"(?i)ecg|ekg|экг|心电|心電|심전도|ele[ck]tro[ck]ardio")
SAYS_OTHER_SENSOR = re.compile(  # of a stream or a file, among those of one device
    r"(?i)(?<![a-z])(?:(?:hrv?|rri?|nn|ppi|ibi|bpm|acc|magn?|ppg|temp|resp)(?![a-z])|heart.?rate|"
    r"accel|gyro|magneto|temperat|respir|breath|activity|cadence|ventilation|tidal|battery|pulse)"
)
_LEAD = (
    r"(?:i{1,3}|[-−]?a?v[rlf]|d?v[1-9]?r?|v[xyz]|mv[1-6]?|ml ?(?:i{1,3}|\d)|mcl ?\d?|"
    r"c[mcsrbfl] ?\d|d ?(?:i{1,3}|[1-4])|a-?[si]|e-?s|ra|la|ll|nehb ?[adij]|frank ?[xyz])"
)
_ELECTRODE = r"(?:[rlfn]|rl|c[1-9]?|wct|ref)"  # the IEC names, which are leads only in a pair
_LEAD_NAME = re.compile(
    rf"(?:(?:ch(?:an(?:nel)?)?|kanal) ?\d\d?[ :(-]+)?(?:mod\.? ?)?"
    rf"(?:{_LEAD}(?: ?[-/–] ?(?:{_LEAD}|{_ELECTRODE}))?|[rlf] ?- ?[rlf]|c[1-6] ?- ?(?:[rlf]|wct))"
    r"[+*)]?(?: (?:raw|filtered|lead))?|"
    r"(?:lead|ableitung|abl\.?|d[eé]rivation|derivaci[oó]n|deriva[cç][aã]o|derivazione|afleiding|"
    r"отведение|リード|导联|導程) ?(?!off|on\b).{1,24}"
)
# Leads only beside other leads: alone they may be scalp sites, axes or numbered columns.
_LEAD_AMONG_LEADS = re.compile(r"(?i)c[1-9]r?|l[1-3]")
_ORTHOGONAL_LEAD = re.compile(r"(?i)[xyz]")
# Words that mark a channel as derived from the ECG, even when it also says "ECG".
_DERIVED = re.compile(
    r"\b(?:(?:ecg ?to ?|ecg)?hrv?|rr|rri|ibi|nn|bpm|heart ?rate|rate|pulse?|"
    r"quality|sqi|status|peaks?|r ?peaks?|"
    r"beats?|mark(?:er)?s?|events?|annotations?|labels?|flags?|lead ?off|leads? on|contact|"
    r"index|idx|count(?:er)?|seq\w*|gain|impedance|resp\w*|edr|time\w*|st|pace\w*|phase|"
    r"onsets?|offsets?|f ?ecg|fetal|foetal)\b"
)
_OTHER_SIGNAL = re.compile(
    r"\b(?:eeg|eog|emg|eda|gsr|egg|ppg|bvp|pcg|scg|pleth\w*|spo|sao|osat|ox\w*|abp|art|bp|nbp\w*|"
    r"nibp|pap|cvp|icp|co|etco|press\w*|acc\w*|gyr\w*|mag\w*|temp\w*|thor\w*|abd\w*|flow|air\w*|"
    r"nasal|cann?ula|therm\w*|snor\w*|sound|mic|pos|position|light|batt\w*|activity|steps?|uc|"
    r"toco|fhr|chin|legs?|loc|roc|trig\w*|stim\w*|sync|seq\w*|nseq|index|counter|rssi|breath\w*|"
    r"herzfrequenz|frequenz|puls|atmung|motion)\b"
)
_ALSO_NOT_A_LEAD = re.compile(r"(?i)d\d|a[si]|es|ra|la|ll|v")  # among EEG: scalp sites and legs
_SCALP_SITE = re.compile(r"(?:fp|af|f|fc|ft|c|t|tp|cp|p|po|o|a|m|e)(?:\d{1,2}|z)\b.*")


class Kind(Enum):
    ECG = auto()
    UNKNOWN = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""
    rate_hz: float | None = None
    sensor: str = ""  # any further description, such as EDF's transducer
    is_ecg: bool = False  # by a code, whatever its name


@dataclass(frozen=True)
class Choice:
    """The channels to read as ECG."""

    indices: tuple[int, ...]
    names: tuple[str, ...]
    others: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def millivolts_per(unit: str) -> float | None:
    """None unless `unit` is a voltage. A micro sign mangled by any code page still reads as one."""
    found = _VOLT.fullmatch(unicodedata.normalize("NFKC", unit).strip().casefold())
    if not found:
        return None
    return float((found[1] or "1").replace(",", ".")) * _PREFIX_MV.get(found[2], 1e-3) or None


def kind_of(channel: Channel) -> Kind:
    if channel.is_ecg:
        return Kind.ECG
    name = unicodedata.normalize("NFKC", channel.name).casefold().replace("_", " ").strip()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", channel.name)
    words = re.sub(r"[\W\d_]+", " ", f"{name} {spaced.casefold()}")
    if _OTHER_UNIT.fullmatch(channel.unit.strip().casefold()) or _DERIVED.search(words):
        return Kind.OTHER
    if SAYS_ECG.search(name) or _LEAD_NAME.fullmatch(name):
        return Kind.ECG
    if _OTHER_SIGNAL.search(words):
        return Kind.OTHER
    if SAYS_ECG.search(channel.sensor):
        return Kind.ECG
    return Kind.OTHER if _SCALP_SITE.fullmatch(name) else Kind.UNKNOWN


def kinds_of(channels: Sequence[Channel]) -> list[Kind]:
    """As `kind_of`, but a name with two meanings is judged by the channels beside it."""
    names = [channel.name.strip().casefold() for channel in channels]
    kinds = [kind_of(channel) for channel in channels]
    chest = {name for name in names if _LEAD_AMONG_LEADS.fullmatch(name)}
    has_leads = any(_LEAD_NAME.fullmatch(re.sub(r"^e[ck]g[ _]", "", name)) for name in names)
    has_eeg = any(_is_eeg(name) for name in set(names) - chest)
    has_eeg |= bool(chest) and chest <= {"c3", "c4"} and not has_leads
    for at, (name, channel) in enumerate(zip(names, channels, strict=True)):
        if channel.is_ecg or _OTHER_UNIT.fullmatch(channel.unit.strip().casefold()):
            continue
        if has_eeg and _ALSO_NOT_A_LEAD.fullmatch(name):
            kinds[at] = Kind.OTHER
        elif name in chest and not has_eeg and kinds[at] is not Kind.ECG:
            kinds[at] = Kind.ECG if has_leads else Kind.UNKNOWN
        elif has_leads and _ORTHOGONAL_LEAD.fullmatch(name) and millivolts_per(channel.unit):
            kinds[at] = Kind.ECG
    return kinds


def distinct_names(channels: Sequence[Channel]) -> list[str]:
    names = [tidy(channel.name, 40) or "Channel" for channel in channels]
    uses = Counter(names)
    return [
        f"{name} {number}" if uses[name] > 1 or name == "Channel" else name
        for number, name in enumerate(names, 1)
    ]


def numbered_names(channels: Iterable[Channel]) -> list[tuple[str, int]]:
    """Each channel's name, and how many before it have had that name."""
    counters: dict[str, count[int]] = defaultdict(count)
    return [(channel.name, next(counters[channel.name])) for channel in channels]


def choose_leads(channels: Sequence[Channel], wanted: Sequence[str] | None) -> Choice:
    """Those `wanted`; else those named as ECG; else those not named as anything else."""
    names = distinct_names(channels)
    if not channels:
        raise InputError("The file holds no signals. Export the recording with its ECG waveform.")
    if wanted:
        return choice_of(names, find_wanted(channels, wanted))
    kinds = kinds_of(channels)
    if named := _fast_enough(channels, kinds, Kind.ECG):
        doubtful = [at for at, kind in enumerate(kinds) if kind is Kind.ECG and at not in named]
        doubtful += _fast_enough(channels, kinds, Kind.UNKNOWN)
        return with_left_out(choice_of(names, named), [names[at] for at in sorted(doubtful)])
    unknown = _fast_enough(channels, kinds, Kind.UNKNOWN)
    if not 0 < len(unknown) <= MOST_UNNAMED:
        raise NeedsAnswer(
            f"No channel is recognisable as an ECG waveform. The file holds: {listed(names)}. "
            "If one of them is ECG, name it (--leads NAMES); otherwise export the ECG itself.",
            Missing.LEADS,
            names,
        )
    return choice_of(names, unknown, assumed=True)


def choice_of(names: Sequence[str], indices: Sequence[int], assumed: bool = False) -> Choice:
    if len(indices) > MOST_LEADS:
        fact = f"The file holds {len(indices)} ECG leads, and the limit is {MOST_LEADS}"
        raise NeedsAnswer(f"{fact}. Name those to analyse (--leads NAMES).", Missing.LEADS, names)
    chosen = tuple(names[index] for index in indices)
    others = tuple(name for index, name in enumerate(names) if index not in indices)
    doubt = f"No channel is labelled as ECG. Taken to be ECG: {listed(chosen)}."
    return Choice(tuple(indices), chosen, others, (doubt,) if assumed else ())


def with_left_out(choice: Choice, names: Sequence[str]) -> Choice:
    """Warns of channels that were not read, though nothing shows that they are not ECG."""
    warning = f"Left out, though they may be ECG: {listed(names)}. Name a channel to have it read."
    return replace(choice, warnings=(*choice.warnings, warning)) if names else choice


def find_wanted(channels: Sequence[Channel], wanted: Sequence[str]) -> list[int]:
    names = distinct_names(channels)
    spellings = [
        names,
        [name.casefold() for name in names],
        [channel.name.strip().casefold() for channel in channels],
        [re.sub(r"^(?:ecg|ekg|lead)[ _-]*", "", name.casefold()) for name in names],
        [str(number) for number in range(1, len(names) + 1)],
    ]
    indices: list[int] = []
    for word in (word.strip() for word in wanted):
        bare = re.sub(r"\s*[(\[].*[)\]]$", "", word).casefold()
        tries = [(key, row) for key in (word, word.casefold(), bare) for row in spellings]
        matches = ([at for at, name in enumerate(row) if name == key] for key, row in tries)
        if not (found := next(filter(None, matches), None)):
            message = f"There is no channel called “{tidy(word)}”. Choose from: {listed(names)}."
            raise NeedsAnswer(message, Missing.LEADS, names)
        indices += found
    return list(dict.fromkeys(indices))


def _is_eeg(name: str) -> bool:
    return "eeg" in name or bool(_SCALP_SITE.fullmatch(name))


def _fast_enough(channels: Sequence[Channel], kinds: Sequence[Kind], kind: Kind) -> list[int]:
    """Channels of `kind`, less the slow ones unless all are slow, which the rate check reports."""
    alike = [index for index, each in enumerate(kinds) if each is kind]
    fast = [index for index in alike if (channels[index].rate_hz or SLOWEST_HZ) >= SLOWEST_HZ]
    return fast or (alike if kind is Kind.ECG else [])


def stretched(lead: Floats, length: int) -> Floats:
    """A slower lead, interpolated to `length` samples over the same time."""
    if len(lead) == length:
        return lead
    places = np.arange(length) * (len(lead) / length)
    return np.asarray(np.interp(places, np.arange(len(lead)), lead))
