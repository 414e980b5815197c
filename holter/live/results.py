"""Stores what a look at a stream found, and reads the beats back."""

import numpy as np
from django.db import transaction
from django.db.models import F

from analysis.live.conditions import Technical
from analysis.live.revision import SAME_BEAT_S, Revision, revise
from analysis.live.update import Update
from holter.live import sql
from holter.live.alerts import raise_alerts
from holter.live.models import Beat, Stream

_ALL = 2**31
_BEATS = """
    SELECT id, time_s, label FROM live_beat
    WHERE stream_id = %(stream)s AND time_s >= %(start_s)s AND time_s < %(end_s)s
    ORDER BY time_s LIMIT %(limit)s OFFSET %(offset)s"""
_ADD_BEAT = """
    INSERT INTO live_beat (stream_id, time_s, label) VALUES (%(stream)s, %(time_s)s, %(label)s)"""
# Packets that came during the look have waited no longer than the look took.
_CAUGHT_UP = """
    UPDATE live_stream SET
        unanalysed_since = CASE WHEN packet_count = %(packets)s THEN NULL ELSE {now} END,
        analysed_at = CASE WHEN analysed = %(analysed)s THEN analysed_at ELSE {now} END,
        analysed = %(analysed)s, heart_rate_bpm = %(bpm)s, rhythm = %(rhythm)s
    WHERE id = %(stream)s AND holder = %(holder)s"""


def beats_between(
    stream: Stream, start_s: float, end_s: float, limit: int = _ALL, offset: int = 0
) -> list[tuple[int, float, int]]:
    """The key, the time and the BeatClass of each, in time order."""
    span = {"start_s": float(start_s), "end_s": float(end_s)}
    return sql.select(_BEATS, stream=stream.pk, limit=limit, offset=offset, **span)


def store_look(stream: Stream, analysed: int, update: Update | None) -> bool:
    """`stream` is as it was before the look. False if its holder has changed since."""
    if update is None:
        return _store_progress(stream, analysed, update)
    # Worked out before the transaction, which on SQLite holds up every other writer.
    around_s = update.from_s - 2 * SAME_BEAT_S, update.until_s + 2 * SAME_BEAT_S
    keys, known_s, labels = np.array(beats_between(stream, *around_s), float).reshape(-1, 3).T
    revision = revise(known_s, labels.astype(int), update.beats, update.from_s, update.until_s)
    with transaction.atomic():
        if not _store_progress(stream, analysed, update):
            return False
        _store_beats(stream, keys.astype(int).tolist(), revision)
        raise_alerts(stream, update.conditions)
    return True


def _store_progress(stream: Stream, analysed: int, update: Update | None) -> bool:
    if analysed < stream.received:  # what it found is not of the present
        held = Stream.objects.filter(pk=stream.pk, holder=stream.holder)
        return bool(held.update(analysed=min(max(analysed, stream.analysed), stream.received)))
    vitals = (update and update.vitals) or stream
    changed = sql.write(
        _CAUGHT_UP,
        stream=stream.pk,
        holder=stream.holder,
        packets=stream.packet_count,
        analysed=analysed,
        bpm=vitals.heart_rate_bpm,
        rhythm=str(vitals.rhythm),
    )
    return bool(changed)


def _store_beats(stream: Stream, keys: list[int], revision: Revision) -> None:
    if len(revision.dropped):
        Beat.objects.filter(pk__in=[keys[at] for at in revision.dropped]).delete()
    for label in set(revision.new_labels.tolist()):
        places = revision.relabelled[revision.new_labels == label]
        Beat.objects.filter(pk__in=[keys[at] for at in places]).update(label=label)
    added = revision.added
    for time_s, label in zip(added.time_s.round(4).tolist(), added.label.tolist(), strict=True):
        sql.write(_ADD_BEAT, stream=stream.pk, time_s=time_s, label=label)


def take_late_from(stream: Stream) -> None:
    """Call it before the late samples are read, so that one that comes meanwhile is noted anew."""
    Stream.objects.filter(pk=stream.pk, late_from=stream.late_from).update(late_from=None)
    if stream.analysed > stream.received:  # it had followed a stray, across a gap that is none
        gaps = stream.alerts.filter(kind=Technical.UNREADABLE, end_s__gt=stream.received_s)
        gaps.update(end_s=F("start_s"))
