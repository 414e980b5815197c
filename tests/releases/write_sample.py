"""Has an installed release write a small data folder and a backup, for later releases to open.

    python -m tests.releases.write_sample /path/to/0.2.0/bin/holter tests/releases/0.2.0.tar.xz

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
from tests.holter.review.over_http import edit
from tests.servers import PASSWORD, Server

NAMESAKES = {"Özlem": "eleven tall poplars", "özlem": "twelve short willows"}
NEW_PASSWORD = "a password that was never set"
FIRST_PIECE_BYTES = 5000


def reviewed_studies(server, folder):
    edited, signed = (
        server.upload(write_demo(folder / name, seconds), f"SYNTHETIC-{name}")
        for name, seconds in [("edited", 40), ("signed", 30)]
    )
    for study_id in (edited, signed):
        server.wait(study_id)
        beat = server.get(f"/api/v1/studies/{study_id}/beats").json()["items"][10]
        edit(server, study_id, command="relabel", beats={"times_s": [beat["time_s"]]}, label="V")
    edit(server, edited, command="add_diary", time_s=12.0, text="Synthetic dizziness")
    edit(server, signed, command="sign")
    return {"edited": edited, "signed": signed}


def answers(server, study_id):
    api = f"/api/v1/studies/{study_id}"
    return {
        "id": study_id,
        "beats": server.get(f"{api}/beats").json()["items"],
        "signal": server.get(f"{api}/signal?start_s=8&end_s=14").json(),
        "report_sha256": hashlib.sha256(server.get(f"{api}/report.pdf").content).hexdigest(),
    }


def unfinished_uploads(server, folder):
    """One in pieces, of which the first has arrived, and one that waits to be confirmed."""
    files = write_demo(folder / "unfinished", 20)
    contents = [path.read_bytes() for path in files]
    announced = [
        {"name": path.name, "size_bytes": len(each), "sha256": hashlib.sha256(each).hexdigest()}
        for path, each in zip(files, contents, strict=True)
    ]
    upload = server.post("/api/v1/uploads", json={"files": announced}).json()["id"]
    for index, content in enumerate(contents):
        assert server.put_piece(upload, index, 0, content[:FIRST_PIECE_BYTES]).ok
    (folder / "rest").write_bytes(contents[1][FIRST_PIECE_BYTES:])
    page = server.submit("/upload/", files=[("files", (p.name, p.read_bytes())) for p in files])
    return {"upload": upload, "confirm": page.url.removeprefix(server.url)}


def main(program, archive):
    with tempfile.TemporaryDirectory() as scratch, closing(Server(Path(scratch))) as server:
        folder, server.program = Path(scratch), [program]
        expected = {"token": server.add_user("physician", "physician")}
        for name, password in NAMESAKES.items():
            server.holter("adduser", name, "--password-stdin", stdin=password)
        server.start("--workers", 1).submit(
            "/accounts/login/", username="physician", password=PASSWORD
        )
        for name, study_id in reviewed_studies(server, folder).items():
            expected[name] = answers(server, study_id)
        expected |= unfinished_uploads(server, folder)
        new = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
        server.submit("/accounts/password/", old_password="mistyped", **new)
        server.holter("backup", "backup")
        server.close()
        (folder / "expected.json").write_text(json.dumps(expected))
        with tarfile.open(archive, "w:xz") as tar:
            for name in ("data", "backup", "rest", "expected.json"):
                tar.add(folder / name, name, filter=without_the_reserve)


def without_the_reserve(member):
    return None if member.name.endswith("/reserve") else member


if __name__ == "__main__":
    main(*sys.argv[1:])
