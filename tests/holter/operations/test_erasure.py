from contextlib import closing

from tests.servers import only_without_services

ADD = """INSERT INTO studies_patient (site_id, identifier, name, sex, created_at, search_text)
    VALUES (1, ?, ?, '', '2020-01-01', '')"""


@only_without_services
def test_a_deleted_patients_name_is_in_none_of_sqlites_files(new_server):
    server = new_server()
    server.add_user("administrator", "administrator")
    server.start(command="web")
    with closing(server.connect()) as other:  # which keeps the log from being removed
        # With this off, pages keep stale copies of rows at once, as otherwise they do by chance.
        other.execute("PRAGMA secure_delete=OFF")
        other.execute(ADD, ["SYNTHETIC-1", "Zzyzx Synthetic " * 10])
        other.execute(ADD, ["SYNTHETIC-2", "Kept Synthetic"])
        other.execute("UPDATE studies_patient SET name = name || 'x' WHERE id = 1")
        assert server.api.delete(f"{server.url}/api/v1/patients/1").status_code == 204
        content = b"".join(path.read_bytes() for path in server.data.glob("holter.sqlite3*"))
    assert b"Kept Synthetic" in content
    assert b"Zzyzx" not in content
    assert not list(server.data.glob("erase-*"))
