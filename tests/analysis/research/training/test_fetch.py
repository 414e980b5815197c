import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from itertools import product

import pytest

from analysis.errors import InputError
from analysis.research.datasets import fetch
from analysis.research.datasets.databases import DATABASES


@pytest.fixture
def mirror(tmp_path):
    """A site on loopback that is laid out as PhysioNet is, and its folder."""
    root = tmp_path / "site"
    for database in DATABASES:
        (root / database.release / "data").mkdir(parents=True)
        (root / database.release / "RECORDS").write_text("data/1\n")
        for suffix in set(database.suffixes) - {"q1c"}:
            (root / database.release / "data" / f"1.{suffix}").write_text(suffix)
    releases = {each.folder: each.release for each in DATABASES}
    people = root / releases["volunteers/ecgiddb"]
    (people / "RECORDS").write_text("Person_01/rec_1\nPerson_02/rec_1\n")
    for person, suffix in product(("Person_01", "Person_02"), ("hea", "dat")):
        (people / person).mkdir(exist_ok=True)
        (people / person / f"rec_1.{suffix}").write_text(suffix)
    (root / releases["cinc2017"] / "REFERENCE-v3.csv").write_text("A00001,N\n")
    with zipfile.ZipFile(root / releases["cinc2017"] / "training2017.zip", "w") as archive:
        archive.writestr("training2017/A00001.hea", "hea")
    with zipfile.ZipFile(root / releases["cinc2015"] / "training.zip", "w") as archive:
        archive.writestr("training/a103l.mat", "mat")
    (root / releases["ptbxl"] / "records100/0").mkdir(parents=True)
    (root / releases["ptbxl"] / "ptbxl_database.csv").write_text("filename_lr\nrecords100/0/1_lr\n")
    for suffix in ("hea", "dat"):
        (root / releases["ptbxl"] / f"records100/0/1_lr.{suffix}").write_text(suffix)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}", root
        server.shutdown()


def test_a_broken_download_names_the_file_and_goes_on_next_time(tmp_path, mirror):
    site, root = mirror
    lost = root / "ludb/1.0.1/data/1.dat"
    lost.unlink()
    with pytest.raises(InputError, match=r"ludb/1\.0\.1/data/1\.dat"):
        fetch.fetch_databases(tmp_path / "data", site)
    lost.write_text("dat")
    (root / "mitdb/1.0.0/data/1.dat").unlink()
    fetch.fetch_databases(tmp_path / "data", site)
    for name in (
        "mitdb/1.dat",
        "ludb/1.dat",
        "ludb/1.v5",
        "cinc2017/training2017/A00001.hea",
        "cinc2015/a103l.mat",
        "ptbxl/records100/0/1_lr.dat",
        "pwaves/1.pwave",
        "volunteers/wrist/1.dat",
        "volunteers/ecgiddb/Person_02/rec_1.dat",
    ):
        assert (tmp_path / "data" / name).read_text() == name.rpartition(".")[2]
