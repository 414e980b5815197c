"""Sends the queued results, each until it is acknowledged."""

import asyncio
import hashlib
import ssl
from contextlib import closing
from functools import partial

from django.conf import settings
from hl7.mllp import InvalidBlockError, open_hl7_connection

from holter import storage
from holter.hl7.configuration import Receiver
from holter.hl7.messages import Refusal, read_message
from holter.hl7.results import control_id, with_pdf
from holter.outbox.models import Channel, Delivery
from holter.outbox.sending import NotTaken, Sender, send_due
from holter.review.models import Report

_LONGEST_WAIT_S = 60


def send_due_results() -> None:
    if receiver := settings.HL7_RECEIVER:
        send = partial(_send, receiver)
        send_due(Sender(Channel.HL7, send, receiver.timeout_s, _LONGEST_WAIT_S))


def _send(receiver: Receiver, delivery: Delivery) -> None:
    report = Report.objects.select_related("study").get(pk=delivery.report_id or 0)
    message = with_pdf(delivery.content["message"], report, _signed_pdf(report))
    try:
        reply = asyncio.run(exchange(receiver, message.encode()))
    except TimeoutError:
        raise NotTaken("The receiver did not answer in time") from None
    except ssl.SSLError as error:
        raise NotTaken(f"TLS with the receiver failed ({error.reason})") from None
    except OSError:
        raise NotTaken("The receiver cannot be reached") from None
    except asyncio.IncompleteReadError:
        raise NotTaken("The receiver hung up without answering") from None
    except (InvalidBlockError, ValueError):
        raise NotTaken("The receiver's answer is not MLLP") from None
    _require_accepted(reply, control_id(delivery.key))


def _signed_pdf(report: Report) -> bytes:
    try:
        pdf = storage.read_file(report.study, report.file_name)
    except OSError:
        raise NotTaken("The signed PDF cannot be read") from None
    if hashlib.sha256(pdf).hexdigest() != report.sha256:
        raise NotTaken("The stored PDF is not the one that was signed")
    return pdf


async def exchange(receiver: Receiver, message: bytes) -> bytes:
    async with asyncio.timeout(receiver.timeout_s):
        reader, writer = await open_hl7_connection(receiver.host, receiver.port, ssl=receiver.tls)
        with closing(writer):
            writer.writeblock(message)
            return bytes(await reader.readblock())


def _require_accepted(reply: bytes, message_id: str) -> None:
    try:
        # An acceptance counts even if some other field of it is not in the set that it names.
        answer = read_message(reply.decode(errors="replace").encode())
    except Refusal:
        raise NotTaken("The receiver's answer is not HL7") from None
    msa, err = answer.first("MSA"), answer.first("ERR")
    if msa.text(1) not in ("AA", "CA"):
        words = err.text(8) or msa.text(3) or err.text(7) or err.text(3, 2)
        raise NotTaken("The receiver refused it", words)
    if msa.text(2) != message_id:
        raise NotTaken("The receiver acknowledged another message")
