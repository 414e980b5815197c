"""Stores one message, all or nothing, and only then words its acknowledgement."""

import hashlib
import logging
import re
import secrets

from django.db import Error as DatabaseError
from django.db import transaction
from django.utils import timezone

from holter.accounts.models import Site
from holter.hl7.configuration import CODECS, UTF_8
from holter.hl7.messages import (
    Fault,
    Message,
    Refusal,
    Segment,
    components,
    first_of,
    read_header,
    read_message,
    timestamp,
    write_segment,
)
from holter.hl7.models import Receipt
from holter.hl7.orders import apply_orders
from holter.hl7.patients import merge_patients, update_patient

_EVENTS = {"ORM": ("O01", ""), "ADT": ("A08", "A40")}
# These get AR. A fault in a message's content gets AE.
_REJECTED = {Fault.MESSAGE_TYPE, Fault.EVENT, Fault.VERSION, Fault.INTERNAL}

log = logging.getLogger(__name__)


def answer(block: bytes, default_charset: str = UTF_8) -> bytes:
    header, charset = Segment("MSH"), UTF_8
    try:
        header = read_header(block)
        message = read_message(block, default_charset)
        header, charset = message.header, message.charset
        _check_header(header)
        _store(message)
    except Refusal as refusal:
        return acknowledgement(header, charset, refusal)
    except Exception as error:
        if not isinstance(error, DatabaseError):
            log.exception("A message could not be handled.")
        cause = "Holter could not store the message. Send it again later."
        return acknowledgement(header, charset, Refusal(Fault.INTERNAL, cause))
    return acknowledgement(header, charset)


def acknowledgement(header: Segment, charset: str, refusal: Refusal | None = None) -> bytes:
    """In the original mode, and in the character set of the message."""
    msh = {
        3: header.value(5) if header.text(5) else "HOLTER",
        4: header.value(6),
        5: header.value(3),
        6: header.value(4),
        7: timestamp(timezone.now()),
        9: components("ACK", header.text(9, 2), "ACK"),
        10: secrets.token_hex(10),
        11: header.text(11) or "P",
        12: "2.5.1",
        18: charset if header.text(18) else "",
    }
    text = write_segment("MSH", msh)
    if refusal:
        log.warning("An HL7 message was refused. %s", refusal)
        code = "AR" if refusal.fault in _REJECTED or not header.fields else "AE"
        number, meaning = refusal.fault.value
        text += write_segment("MSA", {1: code, 2: header.text(10), 3: str(refusal)})
        error = components(str(number), meaning, "HL70357")
        text += write_segment("ERR", {3: error, 4: "E", 8: str(refusal)})
    else:
        text += write_segment("MSA", {1: "AA", 2: header.text(10)})
    return text.encode(CODECS[charset], "replace")


@transaction.atomic
def _store(message: Message) -> None:
    # The lock makes the listeners of several hosts take turns.
    site = Site.objects.select_for_update(no_key=True).get(pk=_site_of(message.header).pk)
    fingerprint = _fingerprint(message)
    if not Receipt.objects.filter(pk=fingerprint).exists() and _apply(site, message):
        Receipt.objects.create(pk=fingerprint)


def _apply(site: Site, message: Message) -> bool:
    """False if it is about nobody whom Holter knows."""
    if message.header.text(9) == "ORM":
        apply_orders(site, message)
        return True
    groups = list(message.groups("PID"))
    if not groups:
        raise Refusal(Fault.SEGMENT, "The message needs a PID segment.")
    if message.header.text(9, 2) == "A08":
        return update_patient(site, groups[0][0])
    merged = [merge_patients(site, group[0], first_of(group, "MRG")) for group in groups]
    return any(merged)


def _check_header(header: Segment) -> None:
    supported = "Holter takes ORM O01, ADT A08 and ADT A40."
    if header.text(9) not in _EVENTS:
        raise Refusal(Fault.MESSAGE_TYPE, supported)
    if header.text(9, 2) not in _EVENTS[header.text(9)]:
        raise Refusal(Fault.EVENT, supported)
    if not re.fullmatch(r"2\.[3-6](\.\d)?", header.text(12)):
        raise Refusal(Fault.VERSION, "MSH-12 must be a version from 2.3 to 2.6.")
    if not header.text(10):
        raise Refusal(Fault.MISSING, "MSH-10 holds no message control ID.")


def _site_of(header: Segment) -> Site:
    """Never a guess: one ID can mean two people at two sites."""
    sites = list(Site.objects.all()) or [Site.oldest()]
    if len(sites) == 1 and not sites[0].hl7_facility:
        return sites[0]
    for facility in filter(None, (header.text(6), header.text(4))):
        if len(named := [site for site in sites if site.facility == facility]) == 1:
            return named[0]
    raise Refusal(Fault.UNKNOWN_KEY, "Neither MSH-6 nor MSH-4 is the HL7 facility of a site.")


def _fingerprint(message: Message) -> str:
    """A repeat may have a new time in MSH-7. The control ID is not enough: senders reuse them."""
    header = [message.header.repeats(number) for number in (3, 4, 5, 6, 9, 10)]
    body = [(segment.name, segment.fields) for segment in message.segments[1:]]
    return hashlib.sha256(ascii((header, body)).encode()).hexdigest()
