import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from holter import storage
from holter.live import closing, demo, record_files
from holter.live.models import Beat, Packet, Stream
from holter.live.record_files import write_record
from holter.studies.models import Study
from tests.analysis.live.drawn import RATE_HZ, sinus, with_vt
from workers.runner import run_next_job


def study_beats(api, study):
    while run_next_job():
        pass
    return api.get(f"/api/v1/studies/{study}/beats").json()["items"]


def read_back(device, folder):
    write_record(device.row, folder)
    (recording,) = open_recordings(folder, folder, ReadOptions(leads=tuple(device.row.leads)))
    samples = np.full((len(device.row.leads), device.row.length), np.nan, np.float32)
    for block in recording.blocks():
        samples[:, block.first_sample :][:, : len(block.samples)] = block.samples.T
    return recording.header, samples


def test_the_study_has_the_beats_of_the_same_samples_uploaded_as_a_file(api, device, tmp_path):
    samples = with_vt(70, 30, 33)
    for start_s in (40, 0, 20, 20, 60):
        device.send(samples, start_s, start_s + 20)
    study = device.post("/close").json()["study"]
    assert device.post("/close").json()["study"] == study
    np.savetxt(path := tmp_path / "same.csv", samples.T, "%.3f", ",", header="II (mV),V1 (mV)")
    with path.open("rb") as file:
        fields = {"patient_id": "SYNTHETIC-1", "fs": RATE_HZ, "files": file}
        uploaded = api.post("/api/v1/studies", fields).json()["id"]
    beats = study_beats(api, study)
    assert len(beats) > 80
    assert beats == study_beats(api, uploaded)
    assert Study.objects.get(pk=study).stated_start == device.row.started_at


def uploaded_samples(study, rate_hz, length, leads=("II", "V1")):
    """Of the study's own upload, by Holter's reader and by the wfdb package."""
    with storage.local_upload(Study.objects.get(pk=study)) as folder:
        (recording,) = open_recordings(folder, folder, ReadOptions(leads=leads))
        ours = np.full((len(leads), length), np.nan, np.float32)
        for block in recording.blocks():
            ours[:, block.first_sample :][:, : len(block.samples)] = block.samples.T
        theirs = wfdb.rdrecord(min(folder.glob("*.hea"), key=lambda p: len(p.name)).with_suffix(""))
    assert (theirs.fs, tuple(theirs.sig_name)) == (rate_hz, leads)
    return ours, theirs.p_signal.T.astype(np.float32)


STRAY = 600 * RATE_HZ
VALUES = st.sampled_from([1e-9, 1e-3, 1, 2000, 40_000, 2**23, 1e9])
PACKETS = st.tuples(
    st.one_of(st.integers(0, 400), st.integers(0, 20_000), st.integers(STRAY, STRAY + 50)),
    st.sampled_from([1, 2, 50, 900]),
    st.tuples(VALUES, VALUES),
    st.sampled_from(["counts", "decimals", "missing"]),
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.lists(PACKETS, min_size=1, max_size=8), st.integers(0, 2**32))
def test_the_study_holds_exactly_the_samples_that_were_acknowledged(new_device, packets, seed):
    device, random = new_device(), np.random.default_rng(seed)
    expected, length = np.full((2, STRAY + 1000), np.nan, np.float32), 0
    for offset, count, scales, kind in packets:
        digits = random.integers(-(10**5), 10**5, (2, count))
        values = digits * np.array(scales)[:, None] / 10**5
        values = values.round() if kind == "counts" else values
        values[random.random(values.shape) < 0.5 * (kind == "missing")] = np.nan
        body = {"offset": offset, "samples": np.where(np.isnan(values), None, values).tolist()}
        statuses = {device.post("/samples", body).status_code for _ in range(2)}
        assert statuses in ({200}, {409})
        if statuses == {200}:
            expected[:, offset : offset + count] = values
            length = max(length, offset + count)
    study = device.post("/close").json()["study"]
    for found in uploaded_samples(study, RATE_HZ, length):
        # Only what is finer than a millionth, and than a millionth of its lead's peak, may go.
        np.testing.assert_allclose(found, expected[:, :length], rtol=0, atol=0.51e-6)
        peak = np.nanmax(np.abs(expected), initial=0)
        np.testing.assert_allclose(found, expected[:, :length], rtol=0, atol=1e-6 * peak)


def test_raw_counts_that_are_followed_by_a_longer_stretch_of_nulls_keep_their_beats(
    api, new_device
):
    device, counts = new_device(calibrated=False), (32768 + 1000 * sinus(120)).round()
    device.send(counts)
    nulls = {"offset": 120 * RATE_HZ, "samples": [[None] * 180 * RATE_HZ] * 2}
    assert device.post("/samples", nulls).status_code == 200
    study = device.post("/close").json()["study"]
    for found in uploaded_samples(study, RATE_HZ, 300 * RATE_HZ):
        np.testing.assert_array_equal(found[:, : 120 * RATE_HZ], counts)
    assert len(study_beats(api, study)) > 140


def test_values_that_no_gain_suits_make_few_files_and_are_not_clipped(
    device, tmp_path, monkeypatch
):
    monkeypatch.setattr(record_files, "_EXACT_SEGMENTS", 10)
    samples = sinus(60)
    samples[:, :4000:2] = 1e9
    device.send(samples)
    found = read_back(device, tmp_path)[1]
    np.testing.assert_allclose(found, samples, atol=1)
    np.testing.assert_array_equal(found[:, 4096:], samples[:, 4096:].astype(np.float32))
    assert len(list(tmp_path.iterdir())) < 30


def test_gaps_stay_gaps_and_a_long_one_takes_no_space(device, tmp_path):
    samples = np.full((2, 3700 * RATE_HZ), np.nan)
    for start_s in (100, 115, 3690):
        samples[:, start_s * RATE_HZ :][:, : 10 * RATE_HZ] = sinus(10)
        device.send(samples, start_s, start_s + 10)
    np.testing.assert_array_equal(read_back(device, tmp_path)[1], samples.astype(np.float32))
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 200 * RATE_HZ * 8


@pytest.mark.parametrize("leads", [["Resp", "2"], ["Brust  ü\n# x", ""], ["II", "II"], ["2", "1"]])
def test_leads_of_any_name_and_raw_counts_reach_the_study(new_device, tmp_path, leads):
    device = new_device(leads=leads, calibrated=False, rate_hz=199.87)
    counts = (8_000_000 + 20_000 * sinus(10)).round()
    device.send(counts)
    header, samples = read_back(device, tmp_path)
    assert [(lead.name, lead.calibrated) for lead in header.leads] == [
        (name, False) for name in device.get()["leads"]
    ]
    assert header.rate_hz == 199.87
    np.testing.assert_array_equal(samples, counts)


def test_a_closed_stream_takes_a_repeated_packet_and_no_new_one(device):
    device.send(sinus(10))
    device.post("/close")
    device.send(sinus(10), 9, 10)
    assert device.post("/samples", {"offset": 2000, "samples": [[0], [0]]}).status_code == 409


def test_a_stream_with_no_sample_makes_no_study(device):
    assert device.post("/close").json() == {"study": None}
    assert not Study.objects.exists()


def test_a_long_silence_and_a_closing_that_was_cut_off_are_due_to_be_closed(
    new_device, monkeypatch
):
    silent, cut_off, paused = (new_device(f"SYNTHETIC-{n}") for n in range(3))
    cut_off.send(sinus(10))
    monkeypatch.setattr(closing, "admit", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        closing.close_stream(cut_off.row, None)
    monkeypatch.undo()
    for device, minutes in [(silent, 61), (cut_off, 11), (paused, 59)]:
        device.let_pass(60 * minutes)
    assert {each.pk for each in closing.streams_to_close()} == {silent.id, cut_off.id}
    assert closing.close_stream(cut_off.row, None)


def test_the_streams_own_copy_goes_a_day_after_it_is_closed(device, analyse):
    device.send(sinus(10))
    analyse()
    device.post("/close")
    closing.purge_some()
    assert device.get("/beats")["count"] == 12
    device.let_pass(25 * 3600)
    for _ in range(3):
        closing.purge_some()
    assert not Packet.objects.exists() and not Beat.objects.exists()
    assert "Ask its study" in device.get("/beats")["detail"]


@pytest.mark.parametrize("query", ["", "?interrupted=true"])
def test_only_a_closing_that_nobody_chose_raises_an_alert(device, query):
    device.send(sinus(10))
    for _ in range(2):
        device.post(f"/close{query}")
    assert [each["kind"] for each in device.get()["alerts"]] == ["monitoring_ended"] * bool(query)


def test_the_demo_shows_vt_and_a_pause_and_ends_as_synthetic_studies(
    client_of, technician, analyse, monkeypatch
):
    for _ in range(2):
        client_of(technician).post("/ward/demo")
    monkeypatch.setattr(Stream, "seconds_since", lambda stream, moment: 200)
    demo.feed_demos()
    analyse()
    kinds = [{alert.kind for alert in each.alerts.all()} for each in Stream.objects.order_by("pk")]
    assert len(kinds) == 3 and "vt" in kinds[0] and "pause" in kinds[1]
    demo.feed_demos()
    assert Study.objects.filter(synthetic=True).count() == 3
