"""As write_sample.py, for a release that has live streams and a physician's own triage.

    python -m tests.releases.write_sample_with_streams /path/to/0.3.0/bin/holter 0.3.0.tar.xz

Every recording and patient in it is synthetic.
"""

import hashlib
import json
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from analysis.demo import write_demo
from tests.analysis.live.drawn import RATE_HZ, with_vt
from tests.holter.review.over_http import edit
from tests.releases.write_sample import answers, without_the_reserve
from tests.servers import PASSWORD, Server
from tests.services import wait_for

OVERRULING = {"colour": "red", "reason": "Synthetic syncope"}
CONCLUSION = "Synthetic conclusion of the amendment."


def amended_study(server, folder):
    study_id = server.upload(write_demo(folder / "amended", 30), "SYNTHETIC-amended")
    server.wait(study_id)
    edit(server, study_id, command="sign")
    edit(server, study_id, command="amend", reason="A synthetic second look")
    edit(server, study_id, command="set_colour", **OVERRULING)
    edit(server, study_id, command="conclude", text=CONCLUSION)
    edit(server, study_id, command="sign")
    return answers(server, study_id) | {"versions": report_checksums(server, study_id)}


def report_checksums(server, study_id):
    paths = [f"/api/v1/studies/{study_id}/reports/{version}.pdf" for version in (1, 2)]
    reports = [server.get(path).content for path in paths]
    assert all(report.startswith(b"%PDF") for report in reports)
    return [hashlib.sha256(report).hexdigest() for report in reports]


def stream_with_vt(server, patient_id, starts_s):
    """Thirty seconds, sent at each of these times."""
    body = {"patient_id": patient_id, "rate_hz": RATE_HZ, "leads": ["II", "V1"]}
    path = f"/api/v1/streams/{server.post('/api/v1/streams', json=body).json()['id']}"
    for start_s in starts_s:
        packet = {"offset": start_s * RATE_HZ, "samples": with_vt(30, 15, 19).tolist()}
        assert server.post(f"{path}/samples", json=packet).ok
        wait_for(lambda s=start_s: server.get(path).json()["analysed_s"] == s + 30, "the analysis")
    return path


def stream_answers(server, path):
    alerts, beats = (server.get(f"{path}/{each}").json()["items"] for each in ("alerts", "beats"))
    return {"path": path, "alerts": alerts, "beats": beats}


def closed_stream(server):
    """With a gap and an acknowledged alert. Its study is then moved to another patient."""
    path = stream_with_vt(server, "SYNTHETIC-wrong", [0, 130])
    assert server.post(f"{path}/alerts/{server.get(path).json()['alerts'][0]['id']}/acknowledge").ok
    study_id = server.post(f"{path}/close").json()["study"]
    server.wait(study_id)
    assert server.submit(f"/studies/{study_id}/move/", patient_id="SYNTHETIC-right").ok
    return stream_answers(server, path) | {"study": answers(server, study_id)}


def main(program, archive):
    with tempfile.TemporaryDirectory() as scratch, closing(Server(Path(scratch))) as server:
        folder, server.program = Path(scratch), [program]
        expected = {"token": server.add_user("physician", "physician")}
        server.start("--workers", 1)
        server.submit("/accounts/login/", username="physician", password=PASSWORD)
        expected["amended"] = amended_study(server, folder)
        expected["closed"] = closed_stream(server)
        expected["open"] = stream_answers(server, stream_with_vt(server, "SYNTHETIC-open", [0]))
        server.holter("backup", "backup")
        server.close()
        (folder / "expected.json").write_text(json.dumps(expected))
        with tarfile.open(archive, "w:xz") as tar:
            for name in ("data", "backup", "expected.json"):
                tar.add(folder / name, name, filter=without_the_reserve)


if __name__ == "__main__":
    main(*sys.argv[1:])
