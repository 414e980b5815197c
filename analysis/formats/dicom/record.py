"""A DICOM waveform object (PS3.3, the Waveform module) as a Recording."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

import pydicom
from pydicom.valuerep import DT

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.channels import Channel, Choice, Kind, choose_leads, kind_of, numbered_names
from analysis.formats.dates import zone_after_clock
from analysis.formats.dicom.attributes import read_attributes
from analysis.formats.dicom.groups import Definition, Group, group_of
from analysis.formats.format_table import EXPORT
from analysis.formats.options import Missing, NeedsAnswer, ReadOptions
from analysis.formats.recording import Header, Lead, PatientDetails, Recording
from analysis.formats.source import Source
from analysis.formats.tracks import Track, joined_blocks
from analysis.formats.wording import listed, spelled, start_not_taken, tidy

_NOT_THE_PATIENT = frozenset({"TEST DATA", "DISCONNECTED", "INVALID"})  # values of Channel Status
_DOUBTFUL = _NOT_THE_PATIENT | {"QUESTIONABLE"}
_LONGEST_MEDIAN_BEAT_S = 3.0


@dataclass(frozen=True)
class _Column:
    """One channel of one group."""

    group: Group
    at: int
    channel: int  # among those of all the groups

    @property
    def definition(self) -> Definition:
        return self.group.definitions[self.at]


def open_dicom(source: Source, options: ReadOptions) -> Recording:
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset, items, order = read_attributes(source.path)
            groups = [group for item in items if (group := group_of(item, order)).frames]
            (start, notes), patient = _start(dataset), _patient(dataset)
    except (InputError, PermissionError):
        raise
    except Exception:  # pydicom raises errors of a dozen kinds on damaged files
        raise InputError("The DICOM file is damaged. Export the recording again.") from None
    if not groups:
        raise InputError(
            "The DICOM file holds no waveform: it is a picture or a report, or is cut off before "
            f"its samples. {EXPORT}"
        )
    # The rhythm strip is the longest ECG; median beats and other signals come with it.
    main = max(groups, key=lambda each: (each.has_ecg, each.duration_s, not each.is_derived))
    channels, columns = _channels([each for each in groups if each.is_derived == main.is_derived])
    choice = choose_leads(channels, options.leads)
    columns, status_notes = _by_status(columns, choice, is_asked_for=bool(options.leads))
    columns, overlapping = _without_overlaps(columns)
    notes += [*choice.warnings, *status_notes, *_left_out(groups, main, overlapping)]

    lead_channels = [at for at in choice.indices if any(c.channel == at for c in columns)]
    name_of = dict(zip(choice.indices, choice.names, strict=True))
    leads = tuple(
        Lead(name_of[at], all(c.definition.is_calibrated for c in columns if c.channel == at))
        for at in lead_channels
    )
    by_group: dict[Group, list[_Column]] = defaultdict(list)
    for column in columns:
        by_group[column.group].append(column)
    tracks = [
        Track(
            tuple(lead_channels.index(column.channel) for column in own),
            group.start_s,
            group.rate_hz,
            group.frames,
            partial(group.millivolts, source.path, [column.at for column in own]),
        )
        for group, own in by_group.items()
    ]
    rate_hz, origin_s = max(t.rate_hz for t in tracks), min(t.start_s for t in tracks)
    duration_s = max(track.end_s for track in tracks) - origin_s
    if any(group.frames < group.stated_frames for group in by_group):
        notes.append(f"The file is cut off. The {spelled(duration_s)} it holds were read.")
    with suppress(OverflowError):
        start = start and start + timedelta(seconds=origin_s)
    return Recording(
        source.name,
        Header("DICOM", rate_hz, leads, start, patient, (), tuple(notes)),
        lambda: joined_blocks(tracks, len(leads), rate_hz),
        (*choice.others, *(name for at, name in name_of.items() if at not in lead_channels)),
        duration_s,
    )


def _channels(groups: Sequence[Group]) -> tuple[list[Channel], list[_Column]]:
    """A name that several groups have is one channel, which they continue."""
    channels: dict[tuple[str, int], tuple[int, Channel]] = {}
    columns = []
    for group in groups:
        own = [definition.channel for definition in group.definitions]
        for at, key in enumerate(numbered_names(own)):
            columns.append(
                _Column(group, at, channels.setdefault(key, (len(channels), own[at]))[0])
            )
    limits.check_channel_count(len(channels))
    return [channel for _, channel in channels.values()], columns


def _by_status(
    columns: Sequence[_Column], choice: Choice, is_asked_for: bool
) -> tuple[list[_Column], list[str]]:
    """The chosen columns, less those that the file says are not the patient's ECG."""
    kept = []
    marked: dict[tuple[str, bool], dict[str, None]] = defaultdict(dict)
    for column in (each for each in columns if each.channel in choice.indices):
        status = column.definition.status
        is_kept = is_asked_for or status.isdisjoint(_NOT_THE_PATIENT)
        kept += [column] * is_kept
        for word in sorted(status & _DOUBTFUL):
            marked[word, is_kept][choice.names[choice.indices.index(column.channel)]] = None
    facts = {
        key: f"The file marks {listed(list(names))} as {key[0]}" for key, names in marked.items()
    }
    if not kept:
        raise NeedsAnswer(
            f"{'. '.join(facts.values())}, so it holds no ECG of the patient. To read a channel "
            "all the same, name it (--leads NAMES).",
            Missing.LEADS,
            choice.names,
        )
    endings = {True: "check that signal", False: "that signal was left out"}
    return kept, [f"{fact}: {endings[is_kept]}." for (_, is_kept), fact in facts.items()]


def _without_overlaps(columns: Sequence[_Column]) -> tuple[list[_Column], list[_Column]]:
    """Those that are read, and those that repeat a channel over the same time. The longer wins."""
    kept, repeats = [], []
    taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for column in sorted(columns, key=lambda each: -each.group.duration_s):
        group = column.group
        start_s, end_s = group.start_s, group.start_s + (group.frames - 1) / group.rate_hz
        if any(start_s <= last_s and first_s <= end_s for first_s, last_s in taken[column.channel]):
            repeats.append(column)
        else:
            kept.append(column)
            taken[column.channel].append((start_s, end_s))
    return kept, repeats


def _left_out(groups: Sequence[Group], main: Group, repeats: Sequence[_Column]) -> list[str]:
    """Median beats need no warning, since they hold nothing that the rhythm strip lacks."""
    unread: dict[Group, list[Definition]] = defaultdict(list)
    for column in repeats:
        unread[column.group].append(column.definition)
    unread |= {each: each.definitions for each in groups if each.is_derived != main.is_derived}
    described = [
        f"{spelled(group.duration_s)} of {listed(names, 3)}{' (derived)' * group.is_derived}"
        for group, definitions in unread.items()
        if group.duration_s > _LONGEST_MEDIAN_BEAT_S
        or group.start_s > main.start_s + main.duration_s / 2
        if (names := [d.channel.name for d in definitions if kind_of(d.channel) is not Kind.OTHER])
    ]
    warning = f"Groups of channels that were not read: {'; '.join(described[:8])}"
    return [f"{warning}{' and more' * (len(described) > 8)}."] if described else []


def _start(dataset: pydicom.Dataset) -> tuple[datetime | None, list[str]]:
    """A date-time's own offset wins over the file's, Timezone Offset From UTC."""
    stamps = [str(dataset.get("AcquisitionDateTime") or "")]
    stamps += [
        f"{dataset.get(f'{of}Date') or ''}{dataset.get(f'{of}Time') or ''}".replace(":", "")
        for of in ("Acquisition", "Content", "Study")
    ]
    offset = str(dataset.get("TimezoneOffsetFromUTC") or "").strip()
    zone = zone_after_clock(f"+{offset}" if offset[:1].isdigit() else offset)
    for stamp in stamps:
        with suppress(ValueError):
            if re.match(r"\d{12}", stamp):
                start = datetime.fromisoformat(datetime.isoformat(DT(stamp)))
                start = start.replace(tzinfo=start.tzinfo or zone)
                doubt = f"The file's time zone, “{tidy(offset)}”, is not understood."
                return start, [doubt] if offset and not start.tzinfo else []
    stated = next(filter(None, stamps), "")
    return None, [start_not_taken(f"“{tidy(stated)}” is no full date and time")] if stated else []


def _patient(dataset: pydicom.Dataset) -> PatientDetails:
    spellings = str(dataset.get("PatientName") or "").split("=")
    family, *given = next((each for each in spellings if each.strip("^ ")), "").split("^")
    born = None
    with suppress(ValueError):
        born = date.fromisoformat(str(dataset.get("PatientBirthDate")))
    sex = str(dataset.get("PatientSex"))
    return PatientDetails(
        tidy(str(dataset.get("PatientID") or "")),
        tidy(" ".join([*given[:2], family])),
        born,
        sex if sex in ("F", "M") else "",
    )
