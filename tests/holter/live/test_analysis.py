import numpy as np
import pytest

from analysis.live.monitor import Monitor
from holter.audit.models import Act, Event
from holter.clinic.models import ONLY_ROW, Clinic
from holter.live.alerts import raise_interruptions
from holter.live.results import store_look
from tests.analysis.live.drawn import RATE_HZ, beats_at, drawn, sinus, with_vt


def times_of(device):
    return np.array([beat["time_s"] for beat in device.get("/beats")["items"]])


def kinds_of(device):
    return [alert["kind"] for alert in device.get()["alerts"]]


def test_a_stream_gives_its_beats_its_rate_and_no_alert(device, analyse):
    for second in range(0, 12, 2):
        device.send(sinus(12), second, second + 2)
        analyse()
    np.testing.assert_allclose(times_of(device), beats_at(75, 0.5, 11.8), atol=0.03)
    later = device.get("/beats?start_s=10")["items"]
    assert [beat["label"] for beat in later] == ["N", "N", "N"]
    state = device.get()
    assert (state["status"], state["alerts"]) == ("live", [])
    assert state["heart_rate_bpm"] == pytest.approx(75, abs=1)


def test_a_missing_packet_is_no_pause_and_its_beats_follow_when_it_comes(device, analyse):
    samples = sinus(60)
    device.send(samples, 0, 15)
    device.send(samples, 23, 60)
    analyse()
    assert not np.any((times_of(device) > 15) & (times_of(device) < 23))
    device.send(samples, 15, 23)
    analyse()
    np.testing.assert_allclose(times_of(device), beats_at(75, 0.5, 59.8), atol=0.03)
    assert kinds_of(device) == []


@pytest.mark.parametrize("length_s", [1 / RATE_HZ, 10])
@pytest.mark.parametrize(("at_s", "ahead_s"), [(0, 3600), (12, 3600), (12, 100)])
def test_a_packet_sent_far_ahead_does_not_hide_an_asystole(
    device, analyse, length_s, at_s, ahead_s
):
    samples = drawn(28, beats_at(75, 0.5, 18))
    stray = {"offset": ahead_s * RATE_HZ, "samples": sinus(10)[:, : round(length_s * RATE_HZ)]}
    for second in range(0, 28, 4):
        if second == at_s:
            device.post("/samples", stray | {"samples": stray["samples"].tolist()})
            analyse()
        device.let_pass(4)
        device.send(samples, second, second + 4)
        analyse()
    state = device.get()
    assert (state["status"], state["received_s"], state["rhythm"]) == ("live", 28, "asystole")
    assert [each["kind"] for each in state["alerts"] if each["ongoing"]] == ["asystole"]
    assert device.row.seconds_since(device.row.started_at) < 600


def test_a_device_whose_count_jumps_for_good_is_followed(device, analyse):
    device.send(sinus(10))
    for second, part in enumerate(np.split(sinus(12), 12, axis=1)):
        device.post("/samples", {"offset": (3600 + second) * RATE_HZ, "samples": part.tolist()})
    analyse()
    assert device.get()["analysed_s"] == 3612
    assert device.get()["heart_rate_bpm"] == pytest.approx(75, abs=2)


def test_a_dead_workers_stream_passes_to_another_with_no_beat_or_alert_twice(device, analyse):
    samples = with_vt(60, 20, 24)
    device.send(samples, 0, 35)
    analyse("dead")
    as_held, known = device.row, times_of(device)
    device.send(samples, 35, 60)
    analyse("other")
    assert device.row.analysed_s == 35
    device.let_pass(6)
    analyse("other")
    assert device.row.analysed_s == 60
    assert kinds_of(device) == ["vt"]
    assert list(times_of(device)[: len(known)]) == list(known)
    assert np.diff(times_of(device)).min() > 0.3
    assert not store_look(as_held, 70 * RATE_HZ, None), "what it writes on waking is not used"


def test_a_stream_that_crashes_the_analysis_is_behind_and_the_others_go_on(
    new_device, analyse, monkeypatch
):
    look = Monitor.look
    monkeypatch.setattr(Monitor, "look", lambda m, n, t: look(m, n, t) if n < 2100 else 1 / 0)
    broken, sound = new_device("SYNTHETIC-1"), new_device("SYNTHETIC-2")
    broken.send(sinus(11))
    sound.send(sinus(10))
    analyse()
    broken.let_pass(11)
    assert broken.get()["status"] == "behind"
    assert len(times_of(sound)) == 12


def test_the_clinics_thresholds_decide_what_is_an_asystole(new_device, analyse):
    samples = drawn(30, np.r_[beats_at(75, 0.5, 16), beats_at(75, 20.2, 30)])
    first, second = new_device("SYNTHETIC-1"), new_device("SYNTHETIC-2")
    first.send(samples)
    analyse()
    Clinic(ONLY_ROW, thresholds={"red_pause_s": 4}).save()
    second.send(samples)
    analyse()
    assert (kinds_of(first), kinds_of(second)) == (["pause"], ["asystole"])


def test_an_acknowledged_pause_is_raised_again_when_it_becomes_an_asystole(device, analyse):
    samples = drawn(30, beats_at(75, 0.5, 16))
    for start_s, end_s in [(0, 19.5), (19.5, 21)]:
        device.send(samples, start_s, end_s)
        analyse()
    (alert,) = device.get()["alerts"]
    assert (alert["kind"], alert["colour"], alert["ongoing"]) == ("pause", "yellow", True)
    for _ in range(2):
        assert device.post(f"/alerts/{alert['id']}/acknowledge").json()["acknowledged_at"]
    (event,) = Event.objects.filter(act=Act.ACKNOWLEDGE)
    assert (event.username, event.patient_key) == ("technician", str(device.row.patient_id))

    device.send(samples, 21, 24)
    analyse()
    (again,) = device.get()["alerts"]
    assert (again["id"], again["kind"], again["colour"]) == (alert["id"], "asystole", "red")
    assert again["acknowledged_at"] is None
    assert (device.get()["rhythm"], device.get()["heart_rate_bpm"]) == ("asystole", 0)


def test_a_silent_sender_shows_no_old_rate_and_raises_one_alert(device, analyse):
    device.send(sinus(12), 0, 10)
    analyse()
    device.let_pass(11)
    device.send(sinus(12), 9, 10)  # a repeat is no sign of life
    state = device.get()
    assert (state["status"], state["heart_rate_bpm"]) == ("silent", None)
    assert state["rhythm"] == "undetermined"
    assert [(a["kind"], a["id"]) for a in state["alerts"]] == [("sender_silent", None)]

    raise_interruptions()
    raise_interruptions()
    (alert,) = device.get()["alerts"]
    assert alert["id"] and alert["ongoing"]
    device.send(sinus(12), 10, 12)
    analyse()
    assert device.get()["heart_rate_bpm"]
    assert not device.get()["alerts"][0]["ongoing"]


def test_with_no_worker_alive_a_stream_says_that_its_analysis_is_behind(device, analyse):
    device.send(sinus(12), 0, 10)
    analyse()
    device.send(sinus(12), 10, 11)
    device.let_pass(11)
    device.send(sinus(12), 11, 12)
    state = device.get()
    assert (state["status"], state["heart_rate_bpm"]) == ("behind", None)
    assert kinds_of(device) == ["analysis_behind"]


def test_the_ward_lists_the_gravest_first_and_keeps_a_closed_stream_until_acknowledged(
    new_device, analyse, client_of, technician
):
    calm, silent, short_vt, long_vt = (new_device(f"SYNTHETIC-{n}") for n in range(4))
    short_vt.send(with_vt(30, 15, 18))
    long_vt.send(with_vt(45, 30, 44))
    calm.send(sinus(10))
    analyse()
    silent.let_pass(11)
    client = client_of(technician)

    def tiles():
        return [(tile["id"], tile["colour"]) for tile in client.get("/ward/tiles").json()["tiles"]]

    assert tiles() == [
        (long_vt.id, "red"),
        (short_vt.id, "yellow"),
        (silent.id, "yellow"),
        (calm.id, "green"),
    ]
    long_vt.post("/close")
    assert tiles()[-1] == (long_vt.id, "red"), "it pushes no live patient off the screen"
    path = f"/ward/streams/{long_vt.id}/alerts/{long_vt.row.alerts.get().pk}/acknowledge"
    assert client.post(path, {"colour": "yellow"}).status_code == 409, "it was seen when yellow"
    assert client.post(path, {"colour": "red"}).status_code == 200
    assert len(tiles()) == 3
