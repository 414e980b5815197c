"""Our own files, cut and corrupted: a result or a refusal, and nothing else."""

import gzip
import shutil
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.formats.opening import open_recordings
from analysis.signal.store import write_store
from tests.analysis.formats.files import WRITERS, ecg_counts, write_edf, write_wav

COUNTS = ecg_counts(10)
SPLICES = [
    b"\0",
    b"\xff\xff\xff\x7f",
    b"-1",
    b"0",
    b"99999999",
    b"1e308",
    b"nan",
    b"\n",
    b'"',
    b",",
]
changes = st.tuples(
    st.one_of(st.integers(0, 120), st.integers(0, 1100), st.integers(0, 50_000)),
    st.one_of(st.binary(min_size=1, max_size=8), st.sampled_from(SPLICES)),
    st.booleans(),
)


def _gapped_edf(path, counts):
    return write_edf(path, counts, [0, 1, 2, 3, *range(60, 66)], {2: "Dizzy"})


def _dated_csv(path, counts):
    rows = (f"19.03.2024 08:00:{n / 250:06.3f};{lead}\n" for n, lead in enumerate(counts[:, 0]))
    path.write_text("Name: Ada\nAbtastrate: 250 Hz\nZeit;EKG\n" + "".join(rows).replace(".", ","))
    return path


def _gzip(path, counts):
    path.write_bytes(gzip.compress(write_edf(path, counts).read_bytes(), mtime=0))
    return path


def _zip(path, counts):
    content = write_edf(path, counts).read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.edf"), content, zipfile.ZIP_DEFLATED)
    return path


# These start a process for each file, and have a few cases of their own below.
IN_A_CHILD = ("MATLAB 5", "MATLAB 7.3", "HDF5", "JSON", "workbook")
KINDS = {name: write for name, write in WRITERS.items() if name not in IN_A_CHILD}
KINDS |= {"WAV": write_wav}
KINDS |= {"EDF+D": _gapped_edf, "dated CSV": _dated_csv, "gzip": _gzip, "zip": _zip}


def damaged(content, changed, kept_share):
    content = bytearray(content)
    for place, splice, is_inserted in changed:
        at = place % len(content)
        content[at : at if is_inserted else at + len(splice)] = splice
    return content[: round(kept_share * len(content))]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    path = KINDS[kind](tmp_path / "file", COUNTS)
    sound = path.read_bytes()

    @given(st.lists(changes, max_size=4), st.one_of(st.just(1), st.floats(0, 1)))
    def check(changed, kept_share):
        path.write_bytes(damaged(sound, changed, kept_share))
        with suppress(InputError):
            for recording in open_recordings(path, tmp_path / "scratch"):
                store = write_store(recording, tmp_path / "scratch" / "store")
                assert store.read(0, 1).shape[0] == len(store.header.leads) > 0
        shutil.rmtree(tmp_path / "scratch", ignore_errors=True)

    check()


@pytest.mark.parametrize("kind", IN_A_CHILD)
def test_a_container_that_is_cut_off_is_refused_as_damaged(tmp_path, kind):
    path = WRITERS[kind](tmp_path / "file", COUNTS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged or incomplete"):
        open_recordings(path, tmp_path / "scratch")
