"""Where in a stream the device is now, which is what the ward shows and the analysis follows.

That is not always the last sample of all. A packet with a wrong offset is kept, as every packet
is, but the stream must go on from where the device is.
"""

from dataclasses import dataclass

from holter.live.models import Packet, Stream

_LEEWAY_S = 5.0  # a packet may begin so far ahead of where the time that has passed puts it
# Further ahead, the device has moved on only once this much signal lies within a longer stretch.
_CONFIRMING_S, _STRETCH_S = 3.0, 10.0
_JUMPS_KEPT = 16


@dataclass(frozen=True)
class Position:
    received: int
    jumps: list[list[int]]  # as Stream's
    went_back: bool = False
    is_first: bool = False  # only strays came before, so this packet dates the stream


def position_after(stream: Stream, first: int, after: int) -> Position:
    """Once the new samples from `first` to before `after` are added to it."""
    received, jumps = stream.received, stream.jumps
    if after <= received:
        if not any(low < after and first < high for low, high in jumps):
            return Position(received, jumps)  # a late packet
        earlier = [[low, high] for low, high in jumps if high <= first]
        reached = _end_of_run(stream, after)
        is_first = not earlier and jumps[0][0] == 0 and reached < received
        return Position(reached, earlier, went_back=True, is_first=is_first)
    if first > received + (stream.seconds_since(stream.received_at) + _LEEWAY_S) * stream.rate_hz:
        if after - first + _held_before(stream, first) < _CONFIRMING_S * stream.rate_hz:
            return Position(received, jumps)  # a stray, as far as is known yet
        jumps = [*jumps, [received, first]][-_JUMPS_KEPT:]
    return Position(_end_of_run(stream, after), jumps, is_first=not received)


def _held_before(stream: Stream, first: int) -> int:
    since = max(first - round(_STRETCH_S * stream.rate_hz), stream.received)
    packets = Packet.objects.filter(stream=stream, after__gt=since, after__lte=first)
    return sum(high - low for low, high in packets.values_list("first", "after"))


def _end_of_run(stream: Stream, after: int) -> int:
    """Packets that came ahead of their turn may follow on."""
    leeway = _LEEWAY_S * stream.rate_hz
    if after < stream.length:
        later = Packet.objects.filter(stream=stream, after__gt=after).order_by("after")
        for low, high in later.values_list("first", "after"):
            if low > after + leeway:
                break
            after = high
    return after
