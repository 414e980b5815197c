"""A data folder and a backup that release 0.3.0 wrote (write_sample_with_streams.py) open whole."""

from pathlib import Path

import numpy as np
import pytest

from tests.analysis.live.drawn import RATE_HZ, sinus
from tests.releases.unpacking import assert_same_beats_and_signal, unpacked
from tests.releases.write_sample_with_streams import (
    CONCLUSION,
    OVERRULING,
    report_checksums,
    stream_answers,
)
from tests.servers import ON_SERVICES
from tests.services import wait_for

SENT_UV = Path(__file__).with_name("0.3.0-open-stream-uv.npy")  # what its open stream had got


@pytest.mark.parametrize("source", ["backup"] if ON_SERVICES else ["data", "backup"])
def test_it_opens_whole_and_its_open_stream_goes_on(new_server, s3, source):
    """With the services, the backup goes into PostgreSQL and a bucket."""
    name = "data" if source == "data" else "restored"
    server = new_server(name=name, s3=s3, HOLTER_LIVE_SILENCE_MINUTES=str(10**8))
    expected = unpacked(server, "0.3.0")
    if source == "backup":
        server.holter("restore", "backup")
    server.start("--workers", 1)

    for then in (expected["closed"], expected["open"]):
        now = stream_answers(server, then["path"])
        assert now["beats"] == then["beats"]
        assert now["alerts"][: len(then["alerts"])] == then["alerts"]
    closed, study = server.get(expected["closed"]["path"]).json(), expected["closed"]["study"]
    assert (closed["patient_id"], closed["study"]) == ("SYNTHETIC-right", study["id"])
    assert_same_beats_and_signal(server, study)

    amended = expected["amended"]
    assert_same_beats_and_signal(server, amended)
    assert report_checksums(server, amended["id"]) == amended["versions"]
    findings = server.findings(amended["id"])
    assert findings["triage"]["colour"] == OVERRULING["colour"]
    assert OVERRULING["reason"] in findings["triage"]["reasons"]
    assert findings["conclusion"] == CONCLUSION
    assert server.study(amended["id"])["review_status"] == "signed"

    path = expected["open"]["path"]
    packet = {"offset": 30 * RATE_HZ, "samples": sinus(10).tolist()}
    assert server.post(f"{path}/samples", json=packet).json() == {"received": 40 * RATE_HZ}
    wait_for(lambda: server.get(path).json()["analysed_s"] == 40, "the analysis")
    made = server.wait(server.post(f"{path}/close").json()["study"])
    leads = server.get(f"/api/v1/studies/{made['id']}/signal?start_s=0&end_s=40").json()["leads"]
    sent = np.hstack([np.load(SENT_UV) / 1000, sinus(10)])
    np.testing.assert_allclose([lead["samples"] for lead in leads], sent, atol=1e-3)
    assert "all are sound" in server.holter("check").stdout
