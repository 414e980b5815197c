"""The listener's guards. No message here gets as far as the database."""

import asyncio
import socket
import ssl
import subprocess
import threading
from contextlib import ExitStack, suppress

import pytest

from analysis.errors import InputError
from holter.hl7 import listener
from holter.hl7.configuration import listening_from_environment, receiver_from_environment
from holter.hl7.sending import exchange as send_to
from tests.holter.hl7.hospital import connect, exchange, field, message, read_block

UNSUPPORTED = message("QRY^A19", control_id="7")


@pytest.fixture
def listen(monkeypatch):
    """Starts a listener with these HOLTER_HL7_* variables, and gives its port."""
    monkeypatch.setattr(listener, "close_old_connections", lambda: None)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def start(**variables):
        for name, value in {"LISTEN": "127.0.0.1:0", **variables}.items():
            monkeypatch.setenv(f"HOLTER_HL7_{name}", str(value))
        bound = socket.create_server(("127.0.0.1", 0))
        serving = listener.Listener(listening_from_environment()).serve(bound)
        asyncio.run_coroutine_threadsafe(serving, loop)
        return bound.getsockname()[1]

    async def stop():
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    yield start
    asyncio.run_coroutine_threadsafe(stop(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def is_answered(connection):
    with suppress(OSError):
        return "Holter takes" in exchange(connection, UNSUPPORTED)
    return False


def test_a_message_past_the_limit_is_refused_and_the_next_is_read(listen):
    with connect(listen()) as connection:
        reply = exchange(connection, UNSUPPORTED + "Z" * 3 * listener.LARGEST_MESSAGE_BYTES)
        assert field(reply, "MSA", 2) == "7" and "larger than" in reply
        connection.sendall(b"\r\n")
        assert is_answered(connection)


def test_text_with_no_frame_is_told_so(listen):
    with connect(listen()) as connection:
        connection.sendall(UNSUPPORTED.encode())
        assert "must begin with the byte" in read_block(connection)


def test_a_message_that_stalls_is_dropped(listen, monkeypatch):
    monkeypatch.setattr(listener, "MESSAGE_TIMEOUT_S", 0.1)
    with connect(listen()) as connection:
        connection.sendall(b"\x0bMSH|")
        assert read_block(connection) == ""


def test_connections_past_the_limit_are_turned_away(listen):
    port = listen()
    with ExitStack() as stack:
        tries = range(listener.MOST_CONNECTIONS + 1)
        answered = [is_answered(stack.enter_context(connect(port))) for _ in tries]
    assert answered == [True] * listener.MOST_CONNECTIONS + [False]


@pytest.mark.parametrize(("allowed", "is_let_in"), [("127.0.0.0/30", True), ("127.0.0.2", False)])
def test_only_the_listed_addresses_are_let_in(listen, allowed, is_let_in):
    with connect(listen(ALLOW=allowed)) as connection:
        assert is_answered(connection) == is_let_in


def certificate(folder, name):
    """Signed by itself, so it is its own authority. The file holds its key too."""
    path = folder / f"{name}.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    made = subprocess.run(
        [*command.split(), *names, "-keyout", "-"], capture_output=True, check=True
    )
    path.write_bytes(made.stdout)
    return path


def test_with_tls_each_side_needs_a_certificate_that_the_other_trusts(
    listen, tmp_path, monkeypatch
):
    ours, theirs, stranger = (certificate(tmp_path, name) for name in ("a", "b", "c"))
    port = listen(CERT_FILE=ours, CLIENT_CA_FILE=theirs)

    def reply(own, trusted):
        monkeypatch.setenv("HOLTER_HL7_RESULTS_URL", f"mllps://127.0.0.1:{port}")
        monkeypatch.setenv("HOLTER_HL7_CERT_FILE", str(own))
        monkeypatch.setenv("HOLTER_HL7_RESULTS_CA_FILE", str(trusted))
        return asyncio.run(send_to(receiver_from_environment(), UNSUPPORTED.encode()))

    assert b"Holter takes" in reply(theirs, ours)
    for own in (stranger, ""):
        with pytest.raises((OSError, asyncio.IncompleteReadError)):
            reply(own, ours)
    with pytest.raises(ssl.SSLCertVerificationError):
        reply(theirs, stranger)
    with connect(port) as plain:
        assert not is_answered(plain)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"LISTEN": "0.0.0.0:2575"}, "MLLP has no login"),
        ({"LISTEN": "0.0.0.0:2575", "ALLOW": "0.0.0.0/0"}, "every address"),
        ({"LISTEN": "127.0.0.1:2575", "ALLOW": "ward"}, "HOLTER_HL7_ALLOW"),
        ({"LISTEN": "2575"}, "host:port"),
        ({"RESULTS_URL": "http://127.0.0.1:2575"}, "mllp://"),
        ({"RESULTS_URL": "mllp://127.0.0.1"}, "mllp://"),
    ],
)
def test_a_link_that_is_open_to_all_or_cannot_work_is_refused(monkeypatch, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(f"HOLTER_HL7_{name}", value)
    with pytest.raises(InputError, match=cause):
        listening_from_environment(), receiver_from_environment()
