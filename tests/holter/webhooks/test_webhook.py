import hmac
import json
import threading
import time
from contextlib import suppress
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.db import connections
from django.db.migrations.executor import MigrationExecutor
from django.db.models import F

from analysis.errors import InputError
from analysis.kinds.criteria import Colour
from analysis.live.conditions import Condition
from holter.clinic.models import ONLY_ROW, Clinic
from holter.live.alerts import raise_alerts
from holter.live.models import Stream
from holter.operations.database_copy import opened
from holter.outbox.models import Delivery
from holter.results.revision import revision_of
from holter.results.worklist_row import update_worklist_row
from holter.studies.models import Patient, Study
from holter.webhooks import sending
from holter.webhooks.configuration import webhook_from_environment
from holter.webhooks.outbox import Event, announce
from holter.webhooks.sending import send_due
from tests.holter.analysed import analysed_study, sign
from tests.servers import only_without_services

SECRET = "s" * 32


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posts.append((self.path, self.headers, body))
        self.server.before_answer(self.wfile)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def receiver(settings, db):
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.posts, server.status = [], 204
        server.before_answer = lambda stream: None
        settings.WEBHOOK_URL = f"http://127.0.0.1:{server.server_port}/hook?key=1"
        settings.WEBHOOK_SECRET = SECRET
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def sent(receiver):
    """The bodies, less what differs from one run to the next."""
    send_due()
    bodies = [json.loads(body) for _, _, body in receiver.posts]
    return [{name: body[name] for name in body.keys() - {"id", "at"}} for body in bodies]


def test_an_alert_is_sent_when_raised_and_when_it_turns_red_with_numbers_alone(receiver, site):
    patient = Patient.objects.create(site=site, identifier="SYNTHETIC-1", name="Synthetic")
    stream = Stream.objects.create(patient=patient, rate_hz=200, leads=["II"])
    for colour, end_s in [(Colour.YELLOW, 3), (Colour.YELLOW, 5), (Colour.RED, 11)]:
        raise_alerts(stream, [Condition("vt", colour, 1, end_s, "VT")])
        send_due()
    ids = {"site": site.pk, "stream": stream.pk, "alert": stream.alerts.get().pk}
    assert sent(receiver) == [
        {"event": "stream.alert", **ids, "colour": "yellow"},
        {"event": "stream.alert", **ids, "colour": "red"},
    ]


def test_a_study_is_sent_once_when_it_turns_red_and_when_it_is_signed(receiver, site, physician):
    study = analysed_study(site)
    Study.objects.update(synthetic=False)
    study.refresh_from_db()
    update_worklist_row(revision_of(study))
    assert sent(receiver) == []
    Clinic(ONLY_ROW, thresholds={"red_slow_bpm": 100, "yellow_slow_bpm": 100}).save()
    for _ in range(2):
        update_worklist_row(revision_of(study))
    send_due()
    sign(study, physician)
    assert sent(receiver) == [
        {"event": "study.red", "site": site.pk, "study": study.pk},
        {"event": "report.signed", "site": site.pk, "study": study.pk, "version": 1},
    ]


def test_the_signature_covers_the_time_and_the_body(receiver):
    announce(Event.RED_STUDY, study=1)
    send_due()
    ((path, headers, body),) = receiver.posts
    signed = headers["Holter-Timestamp"].encode() + b"." + body
    assert headers["Holter-Signature"] == hmac.new(SECRET.encode(), signed, "sha256").hexdigest()
    assert path == "/hook?key=1"


@pytest.mark.parametrize("status", [500, 404, 307])
def test_an_event_is_sent_again_under_its_id_until_it_is_taken(receiver, status):
    announce(Event.RED_STUDY, study=1)
    receiver.status = status
    send_due()
    receiver.status = 200
    Delivery.objects.update(not_before=F("not_before") - timedelta(minutes=5))
    send_due()
    assert len(receiver.posts) >= 2
    assert len({(path, body) for path, _, body in receiver.posts}) == 1
    assert not Delivery.objects.exists()


def test_an_interim_answer_is_no_failure(receiver):
    receiver.before_answer = lambda stream: stream.write(b"HTTP/1.1 102 Processing\r\n\r\n")
    announce(Event.RED_STUDY, study=1)
    send_due()
    assert not Delivery.objects.exists()
    assert receiver.posts[0][1]["User-Agent"].startswith("holter/")


def test_an_answer_that_trickles_is_cut_off(receiver, monkeypatch):
    def trickle(stream):
        with suppress(OSError):
            stream.write(b"HTTP/1.1 200 OK\r\nSlow: ")
            for _ in range(2000):
                stream.write(b"x")
                time.sleep(0.02)
            stream.write(b"\r\n\r\n")

    receiver.before_answer = trickle
    monkeypatch.setattr(sending, "TIMEOUT_S", 0.3)
    announce(Event.RED_STUDY, study=1)
    send_due()
    assert Delivery.objects.get().failure == "TimeoutError"


def test_an_event_is_given_up_after_three_days(receiver):
    announce(Event.RED_STUDY, study=1)
    receiver.status = 500
    Delivery.objects.update(created_at=F("created_at") - timedelta(days=4))
    send_due()
    assert len(receiver.posts) == 1 and not Delivery.objects.exists()


@only_without_services
def test_an_event_that_0_3_0_had_yet_to_send_is_kept(django_db_blocker, tmp_path):
    with django_db_blocker.unblock(), opened(tmp_path / "database") as alias:
        old = MigrationExecutor(connections[alias]).migrate([("webhooks", "0001_initial")])
        waiting = old.apps.get_model("webhooks", "Delivery").objects.using(alias)
        key = waiting.create(event="study.red", fields={"study": 1}).key
        MigrationExecutor(connections[alias]).migrate([("webhooks", "0002_shared_outbox")])
        kept = Delivery.objects.using(alias).values_list("key", "channel", "content").get()
    assert kept == (key, "webhook", {"event": "study.red", "study": 1})


def test_nothing_is_noted_without_a_webhook(db):
    announce(Event.RED_STUDY, study=1)
    assert not Delivery.objects.exists()


@pytest.mark.parametrize(
    ("url", "secret", "cause"),
    [
        ("ftp://127.0.0.1/", SECRET, "cannot be used"),
        ("http://127.0.0.1:port/", SECRET, "cannot be used"),
        ("http://user:word@127.0.0.1/", SECRET, "no user name"),
        ("http://127.0.0.1/", "short", "HOLTER_WEBHOOK_SECRET"),
    ],
)
def test_a_webhook_that_cannot_work_is_refused_at_the_start(monkeypatch, url, secret, cause):
    monkeypatch.setenv("HOLTER_WEBHOOK_URL", url)
    monkeypatch.setenv("HOLTER_WEBHOOK_SECRET", secret)
    with pytest.raises(InputError, match=cause):
        webhook_from_environment()
