"""The MLLP server. Messages are stored one at a time, in the order of their arrival."""

import asyncio
import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

from django.db import close_old_connections
from hl7.mllp.streams import CARRIAGE_RETURN, END_BLOCK, START_BLOCK

from holter.hl7.configuration import UTF_8, Listening
from holter.hl7.messages import Fault, Refusal, Segment, read_header
from holter.hl7.receiving import acknowledgement, answer

LARGEST_MESSAGE_BYTES = 1 << 20
MOST_CONNECTIONS = 32
MOST_MESSAGES_PER_S = 50  # of a connection; a faster sender waits for its answers
MESSAGE_TIMEOUT_S = 30.0  # between messages a connection may be silent for good
_END = END_BLOCK + CARRIAGE_RETURN

log = logging.getLogger(__name__)


class Listener:
    def __init__(self, listening: Listening) -> None:
        self._listening = listening
        self._connections = 0
        self._database_thread = ThreadPoolExecutor(1)

    async def serve(self, bound: socket.socket) -> None:
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # finds senders that are gone
        server = await asyncio.start_server(
            self._connected, sock=bound, ssl=self._listening.tls, limit=LARGEST_MESSAGE_BYTES
        )
        await server.serve_forever()

    async def _connected(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        address = (writer.get_extra_info("peername") or ["::"])[0]
        with closing(writer), suppress(OSError, asyncio.IncompleteReadError):
            if not self._listening.allows(address):
                log.warning("%s is not in HOLTER_HL7_ALLOW, and is turned away.", address)
            elif self._connections >= MOST_CONNECTIONS:
                log.warning("%s is turned away: %s are connected.", address, MOST_CONNECTIONS)
            else:
                self._connections += 1
                try:
                    await self._converse(reader, writer)
                finally:
                    self._connections -= 1

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        loop = asyncio.get_running_loop()
        while True:
            if (first := await reader.readexactly(1)).isspace() and first != START_BLOCK:
                continue
            if first != START_BLOCK:
                cause = "An MLLP block must begin with the byte 0x0B."
                await _send(writer, _refusal(b"", Fault.SEGMENT, cause))
                return
            next_at = loop.time() + 1 / MOST_MESSAGES_PER_S
            async with asyncio.timeout(MESSAGE_TIMEOUT_S):
                block, is_whole = await _rest_of_block(reader)
            if is_whole:
                reply = await loop.run_in_executor(self._database_thread, self._answer, block)
            else:
                cause = f"The message is larger than {LARGEST_MESSAGE_BYTES} bytes."
                reply = _refusal(block, Fault.DATA_TYPE, cause)
            await _send(writer, reply)
            await asyncio.sleep(next_at - loop.time())

    def _answer(self, block: bytes) -> bytes:
        close_old_connections()
        return answer(block, self._listening.charset)


async def _rest_of_block(reader: asyncio.StreamReader) -> tuple[bytes, bool]:
    """And whether that is all of it. Of one that is too large, only the beginning is kept."""
    beginning = b""
    while True:
        try:
            block = await reader.readuntil(_END)
        except asyncio.LimitOverrunError as overrun:
            skipped = await reader.readexactly(overrun.consumed)
            beginning = beginning or skipped
        else:
            return beginning or block.removesuffix(_END), not beginning


async def _send(writer: asyncio.StreamWriter, message: bytes) -> None:
    writer.write(START_BLOCK + message + _END)
    await asyncio.wait_for(writer.drain(), MESSAGE_TIMEOUT_S)


def _refusal(beginning: bytes, fault: Fault, cause: str) -> bytes:
    header = Segment("MSH")
    with suppress(Refusal):
        header = read_header(beginning)
    return acknowledgement(header, UTF_8, Refusal(fault, cause))
