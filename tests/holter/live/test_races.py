"""Requests that reach a real server at the same moment."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count

import pytest
import requests

from tests.analysis.live.drawn import RATE_HZ, sinus
from tests.servers import Server
from tests.services import wait_for

MOST_STREAMS = 3


@pytest.fixture(scope="module")
def ask(tmp_path_factory, postgres):
    """Of a server of this file's own, with no worker. Each request has its own connection."""
    variables = {"HOLTER_LIVE_STREAMS": str(MOST_STREAMS), "HOLTER_WEB_PROCESSES": "2"}
    variables |= {} if postgres else {"HOLTER_BROKER_URL": "redis+socket:///nonexistent"}
    with closing(Server(tmp_path_factory.mktemp("races"), postgres, **variables)) as server:
        server.add_user("administrator", "administrator")
        server.start(command="web")

        def request(method, path, body=None):
            with requests.Session() as session:
                session.trust_env, session.headers = False, server.api.headers
                return session.request(method, f"{server.url}/api/v1{path}", json=body, timeout=120)

        yield request


def open_stream(ask, number):
    body = {"patient_id": f"SYNTHETIC-{number}", "rate_hz": RATE_HZ, "leads": ["II", "V1"]}
    return ask("POST", "/streams", body)


def test_no_more_streams_are_opened_at_once_than_the_limit(ask):
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda number: open_stream(ask, number), range(12)))
    for answer in filter(None, answers):
        ask("POST", f"/streams/{answer.json()['id']}/close")
    assert sorted(each.status_code for each in answers) == [201] * MOST_STREAMS + [429] * 9


def test_a_patient_is_deleted_while_packets_arrive(ask):
    def send_until_refused(path, offsets, statuses):
        while not statuses or statuses[-1] == 200:
            packet = {"offset": next(offsets), "samples": [[0], [0]]}
            statuses.append(ask("POST", f"{path}/samples", packet).status_code)

    for number in range(5):
        stream, offsets, statuses = open_stream(ask, number).json(), count(), [[], [], []]
        with ThreadPoolExecutor(len(statuses)) as pool:
            for own in statuses:
                pool.submit(send_until_refused, f"/streams/{stream['id']}", offsets, own)
            wait_for(lambda s=statuses: all(s), "packets to arrive")
            deleted = ask("DELETE", f"/patients/{stream['patient']}")
            ask("POST", f"/streams/{stream['id']}/close")  # or a failed deletion would hang this
        assert deleted.status_code == 204
        assert {own[-1] for own in statuses} <= {404, 409}


def test_a_stream_is_closed_while_its_patient_is_deleted(ask):
    for number in range(8):
        stream = open_stream(ask, number).json()
        path = f"/streams/{stream['id']}"
        assert ask("POST", f"{path}/samples", {"offset": 0, "samples": sinus(60).tolist()})
        with ThreadPoolExecutor(1) as pool:
            closed = pool.submit(ask, "POST", f"{path}/close")
            for _ in range(number):  # so that the deletion meets each step of the closing
                ask("GET", "/sites")
            assert ask("DELETE", f"/patients/{stream['patient']}").status_code == 204
        assert closed.result().status_code in (200, 404, 409)
        assert ask("GET", f"/patients?patient_id=SYNTHETIC-{number}").json()["count"] == 0
    assert ask("GET", "/studies").json()["count"] == 0
