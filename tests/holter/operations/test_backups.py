import errno
import io
import json
import os
import re
import shutil

import psutil
import pyrage
import pytest

from analysis.demo import write_demo
from holter.operations import backup_folders
from tests.servers import kill, only_without_services
from tests.services import wait_for

AUDIT_TRAIL = "SELECT id, at, act, username FROM audit_event ORDER BY id"


@pytest.fixture(scope="module")
def backup(server, tmp_path_factory):
    """Taken while one study is ready and another has only just been accepted."""
    folder = tmp_path_factory.mktemp("backup")
    ready = server.upload(write_demo(folder / "brief", 120), "SYNTHETIC-BACKUP")
    server.wait(ready)
    trail = server.sql(AUDIT_TRAIL)
    with server.paused_worker():
        accepted = server.upload(write_demo(folder / "other", 60), "SYNTHETIC-BACKUP")
        server.holter("backup", folder / "backup")
    return folder / "backup", [ready, accepted], trail


def test_a_running_servers_backup_restores_into_an_empty_folder(server, backup, new_server):
    folder, studies, trail = backup
    restored = new_server()
    restored.holter("restore", folder)
    assert restored.sql(AUDIT_TRAIL)[: len(trail)] == trail
    restored.api.headers.update(server.api.headers)
    restored.start("--workers", 1)
    for study_id in studies:
        assert restored.findings(study_id) == server.findings(study_id)
        assert restored.get(f"/api/v1/studies/{study_id}/report.pdf").content.startswith(b"%PDF")
    assert restored.upload(write_demo(restored.folder / "new", 20)) > max(studies)

    restored.process.terminate()
    assert restored.process.wait(60) == 0
    assert "overwrites nothing" in restored.holter("restore", folder, status=2).stderr


def test_check_names_each_damaged_or_missing_file(backup, new_server):
    """Into SQLite, whichever database the backup came from."""
    restored = new_server(postgres=None)
    restored.holter("restore", backup[0])
    flipped, lost = (next(restored.data.rglob(name)) for name in ["signal.packed", "*.hea"])
    content = bytearray(flipped.read_bytes())
    content[1000] ^= 1
    flipped.write_bytes(content)
    lost.unlink()
    report = restored.holter("check", status=1).stdout
    assert f"{flipped} does not match its checksum" in report
    assert f"{lost} is missing" in report
    assert "2 fault(s)" in report

    again = restored.holter("backup", restored.folder / "again", status=1)
    assert f"{flipped} does not match" in again.stderr
    assert (restored.folder / "again" / "backup.json").exists()


def test_an_encrypted_backup_shows_nothing_and_restores_with_its_key(server, backup, new_server):
    restored, key = new_server(), pyrage.x25519.Identity.generate()
    folder, key_file = restored.folder / "encrypted", restored.folder / "key"
    server.holter("backup", folder, "--encrypt-to", key.to_public())
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != "backup.json"]
    for path in files:
        assert re.fullmatch(r"([0-9a-f]{64}|holter\.sqlite3)\.age", path.name)
        assert path.read_bytes().startswith(b"age-encryption.org/v1\n")
    assert json.loads((folder / "backup.json").read_text())["format_version"] == 2
    age_s = re.search(r"^holter_last_backup_age_seconds (.+)", server.get("/metrics").text, re.M)
    assert 0 <= float(age_s[1]) < 3600

    key_file.write_text(str(pyrage.x25519.Identity.generate()))
    wrong = restored.holter("restore", folder, "--identity", key_file, status=2)
    assert "cannot be decrypted" in wrong.stderr
    key_file.write_text(f"# public key: {key.to_public()}\n{key}\n")
    flipped = max((path for path in files if path.parent != folder), key=os.path.getsize)
    content = bytearray(flipped.read_bytes())
    content[-1] ^= 1
    flipped.write_bytes(content)
    done = restored.holter("restore", folder, "--identity", key_file, status=1)
    assert f"{len(files) - 2} of {len(files) - 1} files" in done.stdout
    assert "cannot be decrypted" in done.stderr
    assert len(restored.stored()) == len(files) - 2
    assert ("SYNTHETIC-BACKUP",) in restored.sql("SELECT identifier FROM studies_patient")


def test_a_full_disk_does_not_leave_an_encrypted_file_short_in_silence(tmp_path, monkeypatch):
    class FullDisk(io.BytesIO):
        def write(self, content):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(backup_folders, "atomic_write", lambda path: FullDisk())
    (tmp_path / "small").write_bytes(b"x")
    folder = backup_folders.EncryptedFolder(
        tmp_path, [pyrage.x25519.Identity.generate().to_public()]
    )
    with pytest.raises(OSError, match="No space"):
        folder.write("small", tmp_path / "small")


def test_a_restore_that_was_killed_can_be_run_again(backup, new_server):
    restored = new_server()
    source = shutil.copytree(backup[0], restored.folder / "source")
    slow = next(source.rglob("signal.packed"))
    content = slow.read_bytes()
    slow.unlink()
    os.mkfifo(slow)  # the restore waits here, with the upload copied
    process = restored.spawn("restore", source)
    wait_for(restored.stored, "the first restored file")
    kill([psutil.Process(process.pid)])
    slow.unlink()
    slow.write_bytes(content)
    assert "has not finished" in restored.holter("web", "--port", 0, status=2).stderr
    mark = (restored.data / "restoring").read_bytes()
    restored.holter("restore", source)
    files = {
        str(path.relative_to(source)) for path in source.glob("studies/**/*") if path.is_file()
    }
    assert restored.stored() == files

    (restored.data / "restoring").write_bytes(mark)  # as if killed at its very end
    restored.holter("restore", source)
    assert restored.stored() == files and not (restored.data / "restoring").exists()


@only_without_services
def test_a_backup_that_was_cut_off_is_refused(new_server, tmp_path):
    (tmp_path / "holter.sqlite3").touch()
    refused = new_server(postgres=None).holter("restore", tmp_path, status=2)
    assert "not a whole backup" in refused.stderr


@only_without_services
def test_a_mistyped_data_folder_is_not_backed_up_as_empty(new_server, tmp_path):
    mistyped = new_server(postgres=None)
    assert "no Holter data" in mistyped.holter("backup", tmp_path, status=2).stderr
    assert not mistyped.data.exists()
