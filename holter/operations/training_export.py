"""Signed studies as de-identified WFDB records, for `holter train`."""

import secrets
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb

from analysis.edits.replay import nearest_beats
from analysis.edits.reviewed import Reviewed
from analysis.errors import InputError
from analysis.export.wfdb_annotations import annotation_bytes
from analysis.export.wfdb_record import write_anonymous_record
from analysis.kinds import Kind
from analysis.reading import Reading
from analysis.reading.beats import ARTEFACT, BeatClass
from holter.accounts.access import visible_studies
from holter.accounts.models import User
from holter.accounts.roles import Action
from holter.audit.trail import Act, record
from holter.results.findings import reviewed
from holter.results.revision import revision_of
from holter.results.stored import machine_reading, signal_store
from holter.studies.models import ReviewStatus, Study

WITH_ITS_TEMPLATE, SEEN = 1, 2  # the subtypes in a `chk` file
_Mark = tuple[float, str, int, str]  # time, symbol, subtype and note


def exportable_studies(user: User) -> list[Study]:
    """In random order, so that the order of the files says nothing of the studies' dates."""
    if not user.may(Action.ADMINISTER):
        raise InputError(f"{user.username} is no active administrator, and may not export studies.")
    signed = visible_studies(user).filter(review_status=ReviewStatus.SIGNED)
    return list(signed.filter(recording_removed_at=None).order_by("?"))


def export_studies(studies: list[Study], folder: Path, user: User) -> Iterator[Study]:
    """Gives each study once it is written. Nothing keeps the link from a pseudonym to it."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(
            f"{folder} is not empty. Name a new folder: in two exports a patient has two "
            "pseudonyms, and could be both trained and tested on."
        )
    pseudonyms: dict[int, str] = defaultdict(lambda: f"p{secrets.token_hex(8)}")
    with (folder / "records.csv").open("w", buffering=1) as index:
        index.write("record,patient\n")
        for study in studies:
            study.refresh_from_db()
            revision = revision_of(study)
            if not revision.signed or study.recording_removed_at:  # since the list was made
                continue
            record(user, Act.EXPORT_TRAINING, study, detail="de-identified, from the command line")
            path, result = folder / f"r{secrets.token_hex(8)}", reviewed(revision)
            write_anonymous_record(signal_store(study), path)
            path.with_suffix(".atr").write_bytes(annotation_bytes(result.findings))
            marks = [*_checked_beats(result, machine_reading(study)), *_checked_episodes(result)]
            _write_marks(path, marks, result.findings.header.rate_hz)
            index.write(f"{path.name},{pseudonyms[study.patient_id]}\n")
            yield study


def _checked_beats(result: Reviewed, machine: Reading) -> Iterator[_Mark]:
    """Those that a person labelled or accepted, and the detections that a person deleted."""
    edited, beats = result.edited, result.findings.beats
    rows = nearest_beats(edited.reading.beats.time_s, beats.time_s)
    for time_s, label, row in zip(beats.time_s, beats.label, rows, strict=True):
        if row >= 0 and edited.decided[row]:
            how = SEEN if edited.looks[row] else WITH_ITS_TEMPLATE
            yield time_s, BeatClass(label).symbol, how, ""
    found_s = machine.beats.time_s
    is_gone = nearest_beats(edited.reading.beats.time_s, found_s) < 0
    seen_s = set(edited.examples["time_s"][edited.examples["label"] == ARTEFACT])
    for time_s in found_s[is_gone & edited.reading.usable.contain(found_s)]:
        yield time_s, "|", SEEN if time_s in seen_s else WITH_ITS_TEMPLATE, ""


def _checked_episodes(result: Reviewed) -> Iterator[_Mark]:
    edited = result.edited
    verdicts = {(j.event, j.start_s, j.end_s): j.accepted for j in edited.judged}
    verdicts |= {(r.kind.value, r.start_s, r.end_s): r.present for r in edited.rulings}
    kinds = {kind.value for kind in Kind}
    for (kind, start_s, end_s), is_present in verdicts.items():
        if kind in kinds:
            note = kind if is_present else f"not {kind}"
            yield from [(start_s, "(", SEEN, note), (end_s, ")", SEEN, note)]


def _write_marks(path: Path, marks: list[_Mark], rate_hz: float) -> None:
    if not marks:
        path.with_suffix(".chk").write_bytes(bytes(2))  # the end mark, which wfdb will not write
        return
    time_s, symbols, subtypes, notes = zip(*sorted(marks), strict=True)
    wfdb.wrann(
        path.name,
        "chk",
        np.rint(np.array(time_s).clip(0) * rate_hz).astype(np.int64),
        list(symbols),
        np.array(subtypes),
        aux_note=list(notes),
        write_dir=str(path.parent),
    )
