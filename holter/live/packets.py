"""Keeps the samples of a stream, and reads them back."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from django.db import transaction
from django.db.models import Value
from django.db.models.functions import Coalesce, Least

from analysis.common.arrays import Floats
from analysis.common.spans import runs
from analysis.errors import InputError
from holter.live import limits, sql
from holter.live.models import Packet, Stream
from holter.live.position import position_after

_STORED = np.dtype("<f4")
_LATEST_S = 600.0  # a packet that is later goes into the study, but is not analysed live
_PACKETS = """
    SELECT "first", "values" FROM live_packet
    WHERE stream_id = %(stream)s AND "after" > %(first)s AND "after" < %(beyond)s
        AND "first" < %(after)s"""
_ADD_PACKET = """
    INSERT INTO live_packet (stream_id, "first", "after", "values")
    VALUES (%(stream)s, %(first)s, %(after)s, %(values)s)"""
_ARRIVED = """
    UPDATE live_stream SET
        packet_count = packet_count + 1,
        rate_used_until = %(used)s,
        unanalysed_since = COALESCE(unanalysed_since, {now}),
        received_at = CASE WHEN received = %(received)s THEN received_at ELSE {now} END,
        received = %(received)s,
        length = %(length)s
    WHERE id = %(stream)s AND packet_count = %(packets)s AND closed_at IS NULL"""


class Conflict(Exception):
    """The request does not fit the state that the stream is in."""


class TooMany(Exception):
    """A limit of rate or number is reached. The same request may succeed later."""


@dataclass(frozen=True)
class StoredSamples:
    stream: Stream

    def read(self, first: int, after: int) -> Floats:
        """float32 (leads, after - first); NaN where nothing has arrived."""
        samples = np.full((len(self.stream.leads), after - first), np.nan, np.float32)
        for start, values in self.pieces(first, after):
            samples[:, start - first :][:, : values.shape[1]] = values
        return samples

    def pieces(self, first: int, after: int) -> Iterator[tuple[int, Floats]]:
        """Each packet's part of the range, with the number of its first sample."""
        leads = len(self.stream.leads)
        beyond = after + limits.MOST_PACKET_VALUES // leads  # keeps the search of the index short
        rows = sql.select(_PACKETS, stream=self.stream.pk, first=first, after=after, beyond=beyond)
        for start, content in rows:
            values = np.frombuffer(content, _STORED).reshape(leads, -1)
            yield max(start, first), values[:, max(first - start, 0) : after - start]

    def next_present(self, first: int) -> int:
        """The stream's end, if nothing has arrived from `first` on."""
        later = Packet.objects.filter(stream_id=self.stream.pk, after__gt=first).order_by("after")
        start = later.values_list("first", flat=True).first()
        return max(self.stream.length if start is None else start, first)


def receive(stream: Stream, offset: int, samples: Floats, age_s: float = 0.0) -> int:
    """Keep those of (leads, samples) that are new. They are on the disk when this returns.

    The last of them was recorded `age_s` ago. Returns the stream's length.
    """
    _check(stream, offset, samples)
    while new := _new_packets(stream, offset, samples):
        if not stream.is_open:
            raise Conflict("The stream is closed. Open a new one for further samples.")
        if _keep(stream, new, age_s):
            return max(stream.length, new[-1].after)
        # Another request got to the stream first.
        if not (changed := Stream.objects.filter(pk=stream.pk).first()):
            raise Conflict("The stream has been deleted with its patient.")
        stream = changed
    return stream.length


def _check(stream: Stream, offset: int, samples: Floats) -> None:
    if len(samples) != len(stream.leads):
        raise InputError(
            f"samples: the stream has {len(stream.leads)} lead(s), and the packet {len(samples)}. "
            "Send one list of millivolts for each lead."
        )
    end_s = (offset + samples.shape[1]) / stream.rate_hz
    if end_s > limits.LONGEST_DAYS * 86400:
        raise InputError(
            f"offset: a stream lasts {limits.LONGEST_DAYS} days at most. Count samples from 0, "
            "or close it and open another."
        )
    if end_s > stream.seconds_since(stream.opened_at) + limits.MOST_AHEAD_H * 3600:
        raise InputError(
            f"offset: the packet is over {limits.MOST_AHEAD_H} hours ahead of the time since the "
            "stream was opened. Count samples from 0, not from a clock."
        )


def _new_packets(stream: Stream, offset: int, samples: Floats) -> list[Packet]:
    is_new = np.ones(samples.shape[1], bool)
    if offset < stream.length:
        for start, held in StoredSamples(stream).pieces(offset, offset + len(is_new)):
            again = slice(start - offset, start - offset + held.shape[1])
            if not np.array_equal(held, samples[:, again], equal_nan=True):
                raise Conflict(
                    f"Other values have already arrived for the samples from {start} on, and are "
                    f"kept. The stream has reached offset {stream.length}."
                )
            is_new[again] = False
    return [
        Packet(
            stream_id=stream.pk,
            first=offset + low,
            after=offset + high,
            values=samples[:, low:high].astype(_STORED).tobytes(),
        )
        for low, high in np.column_stack(runs(is_new)).tolist()
    ]


def _keep(stream: Stream, new: list[Packet], age_s: float) -> bool:
    """False if the stream is no longer as it was fetched."""
    now = time.time()
    used_until = max(stream.rate_used_until, now) + 1 / limits.PACKETS_A_SECOND
    if used_until - now > limits.SPARE_PACKETS / limits.PACKETS_A_SECOND:
        raise TooMany(
            f"A stream takes {limits.PACKETS_A_SECOND} packets a second on average. "
            "Send these samples again, in longer packets."
        )
    first, after, key = new[0].first, new[-1].after, stream.pk
    position = position_after(stream, first, after)
    moved = {"received": position.received, "length": max(stream.length, after)}
    with transaction.atomic():
        if not sql.write(
            _ARRIVED, stream=key, packets=stream.packet_count, used=used_until, **moved
        ):
            return False
        for each in new:
            sql.write(
                _ADD_PACKET, stream=key, first=each.first, after=each.after, values=each.values
            )
        if position.jumps != stream.jumps:
            _update(stream, jumps=position.jumps)
        if position.is_first:
            elapsed = timedelta(seconds=after / stream.rate_hz + age_s)
            _update(stream, started_at=stream.fetched_at - elapsed)
        is_recent = position.went_back or after > stream.analysed - _LATEST_S * stream.rate_hz
        if first < stream.received and is_recent:
            _update(stream, late_from=Least(Coalesce("late_from", Value(first)), Value(first)))
    return True


def _update(stream: Stream, **fields: object) -> None:
    Stream.objects.filter(pk=stream.pk).update(**fields)
