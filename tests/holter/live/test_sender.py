import json
import socket
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from holter.cli.main import main
from holter.live.closing import Interruption, close_stream
from holter.live.models import Stream
from holter.live.packets import StoredSamples
from holter.live.sender.client import Client, Refused, Unavailable
from holter.live.sender.sending import deliver_leftovers, new_sender
from holter.live.sender.silences import with_gaps
from holter.live.sender.sources import as_json, samples_of_lines
from holter.live.sender.spool import Spool
from tests.analysis.live.drawn import RATE_HZ, sinus

OPENING = {"patient_id": "SYNTHETIC-1", "rate_hz": RATE_HZ, "leads": ["II", "V1"]}
SAMPLES = sinus(20).T.astype(np.float32)


def read(text, leads=2):
    reports = []
    reads = [(0, text[at : at + 5]) for at in range(0, len(text), 5)] + [(0, b"\n")]
    arrivals = samples_of_lines(iter(reads), leads, reports.append)
    return as_json(np.concatenate([samples for _, samples in arrivals])), reports


@pytest.mark.parametrize(
    "text",
    [
        b"1 2\n3 4\n",
        b"\xef\xbb\xbf1,2\r\n\r\n3, 4",
        b"Ready\nII;V1\n1;2;\n3;4;\n",
        b" 1\t2\n3e0\t+4\n",
    ],
)
def test_lines_are_read_however_a_device_prints_them(text):
    assert read(text) == ([[1, 3], [2, 4]], [])


def test_a_garbled_line_is_a_missing_sample_and_is_reported_once():
    samples, reports = read(b"1,2\n!\n3\n" + b"7" * 10_000 + b"\nnan,4\n,inf\n5,6\n")
    assert samples == [[1, *[None] * 5, 5], [2, None, None, None, 4, None, 6]]
    assert len(reports) == 1 and "Line 2" in reports[0]


def test_lines_that_never_fit_the_leads_are_refused():
    with pytest.raises(InputError, match="no line of 2 number"):
        read(b"1,2,3\n" * 1000)


def test_values_of_any_size_are_sent_without_loss():
    values = np.float32([[1.2345678e-9, 0.1, 32768.25, -987654321]]).T
    np.testing.assert_array_equal(np.float32(as_json(values)).T, values)


def paced(start_s, end_s, every_s=0.1, length_s=None):
    """Arrivals of a device at 100 Hz."""
    count = round(100 * (length_s or every_s))
    return [(now, np.zeros((count, 1))) for now in np.arange(start_s, end_s - 1e-9, every_s)]


@pytest.mark.parametrize(
    ("arrivals", "gap_s"),
    [
        (paced(0, 10) + paced(50, 60), 40),
        (paced(0, 10) + paced(50, 50.3), 40),  # and then it ends
        (paced(0, 10) + paced(50, 50.4, 0.001, 0.1) + paced(50.4, 60), 0.4),  # it held them back
        (paced(0, 10) + paced(50, 90, 0.05, 0.1) + paced(90, 95), 0),  # and sends them slowly
        (paced(0, 10) + paced(50, 50.1, 0.001, 0.1) + paced(50.1, 60), 30.1),  # it held 10 s
        (paced(0, 60, 15), 0),  # it writes a block at a time
        (paced(0, 3600, 1.01, 1), 0),  # its clock is slow
    ],
)
def test_a_silence_is_a_gap_unless_the_device_catches_up(arrivals, gap_s):
    pieces = list(with_gaps(iter(arrivals), 100, lambda text: None))
    sent = sum(len(samples) for _, samples in pieces)
    assert sent == sum(len(samples) for _, samples in arrivals)
    assert (pieces[-1][0] + len(pieces[-1][1]) - sent) / 100 == pytest.approx(gap_s, abs=0.5)


def test_the_spool_joins_what_follows_on_keeps_a_gap_and_is_one_senders_alone(tmp_path):
    with closing(Spool.new(tmp_path)) as spool:
        for first in (0, 2, 10):
            spool.add(first, np.array([[first], [first + 1]]), RATE_HZ)
        taken = []
        while packet := spool.next_packet(1):
            taken.append((packet.first, packet.samples.ravel().tolist()))
            spool.drop(packet)
        assert taken == [(0, [0, 1, 2, 3]), (10, [10, 11])]
        assert spool.path.stat().st_mode & 0o77 == 0


class ThroughDjango:
    """The sender's client, on Django's test client."""

    url = "http://testserver"

    def __init__(self, api):
        self.api = api

    def ask(self, path, body=None, **options):
        method = "GET" if body is None else "POST"
        answer = self.api.generic(method, f"/api/v1{path}", json.dumps(body), "application/json")
        if answer.status_code >= 300:
            raise Refused(answer.status_code, answer.json()["detail"])
        return answer.json()


@pytest.fixture
def reports():
    return []


@pytest.fixture
def opened(api, tmp_path, reports):
    return lambda: new_sender(ThroughDjango(api), OPENING, tmp_path, reports.append)


def test_after_silence_closed_the_stream_the_sender_goes_on_in_a_new_one(opened, tmp_path):
    with opened() as sender:
        close_stream(Stream.objects.get(), None, Interruption.SILENCE)
        sender.send(iter([(5000, SAMPLES[:50])]))
        assert Stream.objects.get(closed_at=None).received == 50
        sender.close(interrupted=False)
    assert list(tmp_path.iterdir()) == []


def test_after_a_person_closed_the_stream_the_backlog_is_saved_as_a_recording(
    opened, tmp_path, reports
):
    with opened() as sender:
        close_stream(Stream.objects.get(), None)
        sender._spool.add(1000, SAMPLES[:2000], RATE_HZ)
        sender._spool.add(5000, SAMPLES[2000:], RATE_HZ)
        with pytest.raises(Refused, match="The stream is closed"):
            sender.send(iter([]))
    (saved,) = tmp_path.iterdir()
    assert str(saved) in reports[-1]
    assert Stream.objects.count() == 1
    (recording,) = open_recordings(saved, tmp_path, ReadOptions())
    assert recording.header.start and recording.header.rate_hz == pytest.approx(RATE_HZ)
    read_back = np.full((6000, 2), np.nan)
    for block in recording.blocks():
        read_back[block.first_sample :][: len(block.samples)] = block.samples
    np.testing.assert_allclose(read_back[np.r_[:2000, 4000:6000]], SAMPLES, atol=1e-6)


def test_what_a_killed_sender_left_is_delivered_and_a_running_ones_is_left_alone(
    api, opened, tmp_path, reports
):
    with opened() as sender:
        sender._spool.add(0, SAMPLES, RATE_HZ)
        assert deliver_leftovers(ThroughDjango(api), tmp_path, reports.append)
        assert Stream.objects.get().length == 0
    assert deliver_leftovers(ThroughDjango(api), tmp_path, reports.append)
    stream = Stream.objects.get()
    np.testing.assert_array_equal(StoredSamples(stream).read(0, stream.length), SAMPLES.T)
    assert stream.study and stream.alerts.get().kind == "monitoring_ended"
    assert list(tmp_path.iterdir()) == []


def test_leftovers_never_go_to_another_stream_of_the_same_number(api, opened, tmp_path, reports):
    with opened() as sender:
        sender._spool.add(0, SAMPLES, RATE_HZ)
    Stream.objects.update(opened_at="2026-01-01T00:00Z")
    assert not deliver_leftovers(ThroughDjango(api), tmp_path, reports.append)
    assert Stream.objects.get().length == 0
    assert [path.suffix for path in tmp_path.iterdir()] == [".csv"]


@pytest.mark.parametrize(
    ("status", "body", "outcome"),
    [
        (404, b"<html>No route</html>", Unavailable),
        (403, b'{"message": "Blocked"}', Unavailable),
        (408, b"", Unavailable),
        (302, b"", Unavailable),
        (200, b"<html>Log in to the network</html>", Unavailable),
        (400, b'{"detail": "The request was cut short."}', Unavailable),
        (404, b'{"detail": "There is no such stream."}', Refused),
    ],
)
def test_only_holters_own_refusal_ends_the_sending(status, body, outcome):
    agents = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            agents.append(self.headers["User-Agent"])
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        client = Client(f"http://127.0.0.1:{proxy.server_port}", "token")
        with closing(client), pytest.raises(outcome):
            client.ask("/streams")
    assert agents[0].startswith("holter/")


def test_the_command_says_what_it_lacks(capsys, tmp_path):
    def refusal(*words):
        assert main(["stream", "-", "--spool", str(tmp_path), *words]) == 2
        return capsys.readouterr().err

    assert "HOLTER_TOKEN" in refusal()
    assert "is no server" in refusal("--token", "x", "--url", "holter")
    with socket.socket() as own:  # bound, so that no one else has the port, but not listening
        own.bind(("127.0.0.1", 0))
        server = ["--token", "x", "--url", f"http://127.0.0.1:{own.getsockname()[1]}"]
        assert "--fs HZ" in refusal(*server)
        assert "Connection refused" in refusal(*server, "--fs", "200", "--patient-id", "1")
