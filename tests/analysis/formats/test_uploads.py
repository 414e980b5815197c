"""Archives, folders and batches; and files that are no recording."""

import gzip
import re
import shutil
import zipfile
from pathlib import Path

import pytest

from analysis.errors import InputError
from analysis.formats.format_table import EXPORT, Format, recognise
from analysis.formats.members import find_contents, find_members
from analysis.formats.opening import open_recordings
from tests.analysis.formats.files import (
    WRITERS,
    ecg_counts,
    ecg_mv,
    read,
    read_whole,
    write_csv,
    write_edf,
    write_wav,
    write_wfdb,
    write_workbook,
)


def zipped(path, entries):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("name", "packing"), [*((name, "zip") for name in WRITERS), ("WFDB", "gztar"), ("EDF", "gztar")]
)
def test_each_format_is_known_by_its_content_inside_an_archive(tmp_path, name, packing):
    (tmp_path / "card").mkdir()
    WRITERS[name](tmp_path / "card" / "export.bin")
    (tmp_path / "card" / "README.txt").write_text("Recorded for a test.\n")
    (tmp_path / "card" / "report.pdf").write_bytes(b"%PDF-1.4")
    shutil.move(shutil.make_archive(tmp_path / "a", packing, tmp_path, "card"), tmp_path / "upload")
    assert read(tmp_path / "upload").holds(ecg_mv())


def test_a_diary_in_a_workbook_is_no_member_of_a_batch(tmp_path):
    write_edf(tmp_path / "a.edf")
    write_workbook(tmp_path / "diary.xlsx", sheets={"Diary": [[n, "Dizzy"] for n in range(30)]})
    assert read(tmp_path).header.format_name == "EDF+C"


def test_a_header_finds_its_gzipped_signal_file(tmp_path):
    samples = write_wfdb(tmp_path).with_suffix(".dat")
    (tmp_path / "record.dat.gz").write_bytes(gzip.compress(samples.read_bytes()))
    samples.unlink()
    assert read(tmp_path / "record.hea").holds(ecg_mv())


def test_a_gzip_that_is_cut_off_gives_its_start_and_a_warning(tmp_path):
    packed = gzip.compress(write_csv(tmp_path / "a.csv").read_bytes())
    (tmp_path / "a.csv.gz").write_bytes(packed[: len(packed) * 3 // 4])
    found = read(tmp_path / "a.csv.gz")
    assert found.samples[:3000] == pytest.approx(ecg_mv()[:3000])
    assert "archive is cut off" in found.warnings


def test_a_batch_names_its_recordings_apart_and_outlives_a_bad_one(tmp_path):
    edf = write_edf(tmp_path / "a.edf").read_bytes()
    entries = {"one/ecg.edf": edf, "two/ecg.edf": edf, "bad.edf": edf[:300]}
    path = zipped(tmp_path / "a.zip", entries | {"__MACOSX/one/._ecg.edf": b"\0\5\x16\7"})
    bad, one, two = open_recordings(path, tmp_path / "scratch")
    assert [one.name, two.name, bad.name] == ["one-ecg", "two-ecg", "bad"]
    assert read_whole(two).holds(ecg_mv())
    with pytest.raises(InputError, match="header is damaged"):
        read_whole(bad)


def test_a_header_never_takes_the_signal_file_of_another_folder(tmp_path):
    write_wfdb(tmp_path / "in" / "one")
    write_wfdb(tmp_path / "in" / "two").with_suffix(".dat").unlink()
    _, two = open_recordings(tmp_path / "in", tmp_path / "scratch")
    with pytest.raises(InputError, match=r"needs record\.dat"):
        read_whole(two)


def test_no_name_in_a_zip_chooses_where_a_file_goes(tmp_path):
    edf = write_edf(tmp_path / "a.edf").read_bytes()
    names = ["../../escaped.edf", f"{tmp_path}/absolute.edf", "..\\..\\windows.edf"]
    path = zipped(tmp_path / "a.zip", dict.fromkeys(names, edf))
    assert len(open_recordings(path, tmp_path / "deep" / "scratch")) == 3
    written = set(tmp_path.rglob("*.edf")) - {tmp_path / "a.edf"}
    assert {each.parent.parent for each in written} == {tmp_path / "deep" / "scratch"}


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.edf", b"", "is empty"),
        ("a.edf", b"%PDF-1.7\n", "a PDF.*Export the ECG"),
        ("a.jpg", b"\xff\xd8\xff\xe0\0\x10JFIF\0\1\1\0", "a picture.*Export the ECG"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(range(256)), "spreadsheet.*as CSV"),
        ("a.xml", b"<?xml version='1.0'?><ecg/>", "XML.*Export the ECG"),
        ("a.json", b'{\n"I": [\n' + b"1,\n" * 900, "JSON document is damaged"),
        ("a.xml", b"<?xml version='1.0'?>\n<RestingECG>", "GE MUSE XML.*as DICOM"),
        ("a.xml", "<restingecgdata xmlns='x'>".encode("utf-16"), "Philips.*as DICOM"),
        ("a.acq", bytes(range(256)), "Biopac.*as EDF"),
        ("a", b"\0\0\0\0\0\x84\0\0\x50\x88\0\2" + bytes(range(256)), "Biopac"),
        ("a.npy", b"\x93NUMPY\1\0\x10\0{'descr'", "NumPy file is damaged"),
        ("a.pkl", b"\x80\4\x95" + bytes(range(256)), "pickle"),
        ("unisens.xml", b"<!DOCTYPE a [<!ENTITY b 'c'>]><unisens >&b;</unisens>", "entities"),
        ("a.wav", b"RIFF\0\0\0\0WAVE" + bytes(99), "WAV file is damaged"),
        ("a.ann", b"ANN  1.0" + bytes(range(256)), "annotation file"),
        ("a.zip", b"PK\x03\x04" + bytes(range(256)), "damaged or incomplete"),
        ("a.raw", bytes(range(256)) * 9, "closed format.*Export the ECG"),
        ("a.txt", b"Dear colleague,\nplease find the ECG attached.\n", "no table of samples"),
    ],
)
def test_what_is_no_recording_is_refused_with_advice(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read(tmp_path / name)


def test_the_docs_and_the_messages_name_every_format_of_the_table():
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text()
    rows = re.findall(r"(?m)^\| \[(.+?)\]\(#.+?\) \| (.+?) \|", page.partition("\n## ")[0])
    documented = {name: tuple(re.findall(r"`(\.\w+)`", files)) for name, files in rows}
    assert documented == {each.title: each.suffixes for each in Format if each.title}
    assert all(entry.title in EXPORT for entry in Format if entry.reader)


def test_every_reader_in_the_table_has_a_writer_in_these_tests(tmp_path):
    written = {recognise(write(tmp_path / name, ecg_counts(2))) for name, write in WRITERS.items()}
    assert {*written, recognise(write_wav(tmp_path / "a"))} == {
        each for each in Format if each.reader
    }


def test_a_diary_goes_only_to_the_one_recording_of_its_folder(tmp_path):
    for place in ("one/a", "two/b", "two/c"):
        folder = write_wfdb(tmp_path / "in" / Path(place).parent, name=Path(place).name).parent
        (folder / "diary.txt").write_text("09:35 Palpitations\n" * 300)
    (tmp_path / "in" / "notes.txt").write_text("Seen on Monday.")
    contents = find_contents(tmp_path / "in", tmp_path / "scratch")
    assert contents.unused == ["notes.txt", "two/diary.txt"]
    alone = [find_members(each.source.path, tmp_path / "scratch")[0] for each in contents.members]
    for a, b, c in (contents.members, alone):
        assert [a.diary, b.diary, c.diary] == [tmp_path / "in" / "one" / "diary.txt", None, None]
        assert a.diary in a.files_to_keep and not a.warnings
        assert "diary file was not read" in b.warnings[0]


@pytest.mark.parametrize(
    ("name", "content"), [("b.edf", b"Not an ECG"), ("b.csv", b""), ("b.npz", bytes(range(99)))]
)
def test_a_damaged_file_in_a_folder_is_not_passed_over(tmp_path, name, content):
    write_edf(tmp_path / "a.edf")
    (tmp_path / name).write_bytes(content)
    assert [each.name for each in find_members(tmp_path, tmp_path / "scratch")] == ["a", "b"]
