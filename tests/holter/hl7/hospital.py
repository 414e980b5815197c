"""The other end: a hospital's system, which shares no code with Holter's own HL7."""

import base64
import itertools
import re
import socket
import socketserver
import threading
from contextlib import contextmanager

from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message

NAME = r"Müller\F\O\S\Brien\T\Søn^Zoë\E\Żaneta^Synthetic^^^^L~Alias^Test^^^^^A"
PID = f"PID|1||OTHER-1^^^STATE^SS~MRN-1^^^GENERAL&1.2.3&ISO^MR||{NAME}||19580203|F"
_ids = itertools.count(1)


def message(kind, *segments, charset="UNICODE UTF-8", facility="NORTH", control_id=None):
    head = rf"MSH|^~\&|HIS|GENERAL|HOLTER|{facility}|20260102030405||{kind}"
    return "\r".join([f"{head}|{control_id or next(_ids)}|P|2.5.1||||||{charset}", *segments, ""])


def order(control="NW", placer="P-1", accession="A-1", pid=PID, more=(), **header):
    visit = "PV1|1|O" + "|" * 17 + "V-9"
    obr = f"OBR|1|{placer}^HIS|{accession}|93224^Holter, 24 h^C4" + "|" * 9
    obr += r"Palpitations \T\ syncope|||77^Referrer^Test^^^Dr"
    return message("ORM^O01^ORM_O01", pid, visit, f"ORC|{control}|{placer}", obr, *more, **header)


def field(text, segment, number):
    """As it is on the wire."""
    line = next(each for each in text.split("\r") if each.startswith(segment))
    return [*line.split("|"), *[""] * 40][number - (segment == "MSH")]


def validated(text):
    """By hl7apy, against the structure that v2.5.1 gives its type."""
    parsed = parse_message(text, VALIDATION_LEVEL.TOLERANT)
    parsed.validate()
    return parsed


def pdf_of(text):
    [document] = re.findall(r"\rOBX\|\d+\|ED\|[^|]*\|\|[^|]*\^Base64\^([^|]*)", text)
    return base64.b64decode(document, validate=True)


def read_block(connection):
    """Empty if the other side hangs up."""
    content = b""
    while not content.endswith(b"\x1c\r"):
        if not (piece := connection.recv(1 << 16)):
            return ""
        content += piece
    return content[1:-2].decode()


def exchange(connection, text):
    connection.sendall(b"\x0b" + text.encode() + b"\x1c\r")
    return read_block(connection)


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=120)


class _Answering(socketserver.BaseRequestHandler):
    def handle(self):
        if not (text := read_block(self.request)):
            return
        mode = self.server.mode
        self.server.seen.append(text)
        if mode == "silent":
            self.request.recv(1)  # until Holter hangs up
        if mode in ("silent", "hanging up"):
            return
        if mode == "accepting":
            self.server.accepted.append(text)
        answered = "another" if mode == "mistaken" else field(text, "MSH", 10)
        code = "AE" if mode == "refusing" else "AA"
        reply = message("ACK^R01^ACK", f"MSA|{code}|{answered}|Zzyzx is unknown")
        self.request.sendall(b"\x0b" + reply.encode() + b"\x1c\r")


class Receiver(socketserver.ThreadingTCPServer):
    """Its port refuses connections until `come_up`."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Answering, bind_and_activate=False)
        self.server_bind()
        self.port, self.mode, self.seen, self.accepted = self.server_address[1], "down", [], []

    def come_up(self, mode="accepting"):
        was_down, self.mode = self.mode == "down", mode
        if was_down:
            self.server_activate()
            threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()


@contextmanager
def receiving():
    with Receiver() as receiver:
        yield receiver
        if receiver.mode != "down":
            receiver.shutdown()
