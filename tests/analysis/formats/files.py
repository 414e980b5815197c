"""Writes one synthetic ECG in each format, and reads a file back whole."""

import binascii
import json
import struct
import tempfile
import wave
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np

from analysis.demo import synthetic_recording
from analysis.formats.opening import open_recordings
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Header

RATE_HZ = 250
STEP_MV = 0.005
START = datetime(2024, 3, 19, 23, 59, 50)


@cache
def ecg_counts(duration_s=20, rate_hz=RATE_HZ):
    """(samples, 2), in steps of STEP_MV."""
    blocks = synthetic_recording(duration_s, rate_hz).blocks()
    return np.rint(np.concatenate([block.samples for block in blocks]) / STEP_MV).astype(int)


def ecg_mv(duration_s=20, rate_hz=RATE_HZ):
    return ecg_counts(duration_s, rate_hz) * STEP_MV


@dataclass
class Read:
    header: Header
    samples: np.ndarray  # (samples, leads), NaN in gaps
    warnings: str
    others: tuple

    @property
    def leads(self):
        return [lead.name for lead in self.header.leads]

    @property
    def is_calibrated(self):
        return all(lead.calibrated for lead in self.header.leads)

    def holds(self, expected, tolerance=1e-4):
        expected = np.asarray(expected).reshape(len(expected), -1)
        np.testing.assert_allclose(self.samples, expected, atol=tolerance, rtol=1e-6)
        return True


def read(path, **options):
    with tempfile.TemporaryDirectory() as scratch:
        (recording,) = open_recordings(path, Path(scratch), ReadOptions(**options))
        return read_whole(recording)


def read_whole(recording):
    header, blocks = recording.header, list(recording.blocks())
    filled = [block for block in blocks if len(block.samples)]
    parts, end = [np.empty((0, len(header.leads)))], 0
    for block in filled:
        assert block.first_sample >= end
        parts += [np.full((block.first_sample - end, len(header.leads)), np.nan), block.samples]
        end = block.first_sample + len(block.samples)
    warnings = [*header.warnings, *(warning for block in blocks for warning in block.warnings)]
    return Read(header, np.concatenate(parts), " ".join(warnings), recording.other_channels)


def write_wfdb(folder, counts=None, name="record", comment=""):
    counts = ecg_counts() if counts is None else counts
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.dat").write_bytes(counts.astype("<i2").tobytes())
    lines = [f"{name} 2 {RATE_HZ} {len(counts)} {START:%H:%M:%S %d/%m/%Y}"]
    for lead, label in zip(counts.T, ["II", "V5"], strict=True):
        checksum = lead.sum().astype(np.int16)
        lines.append(f"{name}.dat 16 200/mV 16 0 {lead[0]} {checksum} 0 {label}")
    (folder / f"{name}.hea").write_text("\n".join([*lines, comment]))
    return folder / f"{name}.hea"


def write_edf(
    path,
    counts=None,
    onsets_s=None,
    notes=None,
    patient="X X X X",
    bdf=False,
    start=START,
    names=("ECG II", "ECG V5"),
):
    """One-second records. `notes` maps a record's number to what is annotated at its middle."""
    counts = ecg_counts() if counts is None else counts
    records = counts.reshape(-1, RATE_HZ, 2)
    family, width = ("BDF", 3) if bdf else ("EDF", 2)
    fixed = [
        ("\xffBIOSEMI" if bdf else "0", 8),
        (patient, 80),
        (f"Startdate {start:%d-%b-%Y} X X X", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (1024, 8),
        (f"{family}+{'D' if onsets_s else 'C'}", 44),
        (len(records), 8),
        (1, 8),
        (3, 4),
    ]
    lead = ["", "uV", -10000, 10000, -2000, 2000, "", RATE_HZ, ""]
    notebook = [f"{family} Annotations", "", "", -1, 1, -32768, 32767, "", 32, ""]
    sizes = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32]
    table = zip(sizes, [names[0], *lead], [names[1], *lead], notebook, strict=True)
    fixed += [(value, size) for size, *values in table for value in values]
    content = [b"".join(str(value).ljust(size).encode("latin-1") for value, size in fixed)]
    for number, record in enumerate(records):
        onset_s = onsets_s[number] if onsets_s else number
        note = (notes or {}).get(number)
        text = f"+{onset_s}\x14\x14\0" + (f"+{onset_s + 0.5}\x14{note}\x14\0" if note else "")
        words = record.T.astype("<i4", order="C").view(np.uint8).reshape(-1, 4)
        content += [words[:, :width].tobytes(), text.encode().ljust(32 * width, b"\0")]
    path.write_bytes(b"".join(content))
    return path


def write_ishne(path, counts=None, stated=None, nanovolts=5000):
    counts = ecg_counts() if counts is None else counts
    head = bytearray(522 + 10)
    struct.pack_into("<8s2x4I", head, 0, b"ISHNE1.0", 10, stated or len(counts), 522, len(head))
    struct.pack_into("<40s40s20sh", head, 28, b"Ada", b"Synthetic", b"SYN-7", 2)
    struct.pack_into("<6h", head, 132, 2, 1, 1960, START.day, START.month, START.year)
    struct.pack_into("<6h", head, 150, START.hour, START.minute, START.second, 2, 6, 15)
    struct.pack_into("<2h", head, 206, nanovolts, nanovolts)
    struct.pack_into("<h", head, 272, RATE_HZ)
    struct.pack_into("<H", head, 8, binascii.crc_hqx(head[10:], 0xFFFF))
    path.write_bytes(head + counts.astype("<i2").tobytes())
    return path


def dicom_group(counts, names=("Lead II", "Lead V5"), **attributes):
    channels = [
        dicom_item(
            ChannelSourceSequence=[dicom_item(CodeMeaning=name)],
            ChannelSensitivity=2.5,
            ChannelSensitivityCorrectionFactor=2,
            ChannelSensitivityUnitsSequence=[dicom_item(CodeValue="uV")],
        )
        for name in names
    ]
    group = dicom_item(
        WaveformOriginality="ORIGINAL",
        NumberOfWaveformChannels=len(names),
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=RATE_HZ,
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    group.add_new("WaveformData", "OW", counts.astype("<i2").tobytes())
    group.update(attributes)
    return group


def write_dicom(path, groups=None, syntax="1.2.840.10008.1.2.1", open_ended=False, **attributes):
    import pydicom

    dataset = dicom_item(
        SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.3",
        SOPInstanceUID="1.2.3",
        SpecificCharacterSet="ISO_IR 192",
        PatientName="Synthétic^Ada",
        PatientID="SYN-7",
        PatientBirthDate="19600102",
        PatientSex="F",
        AcquisitionDateTime=f"{START:%Y%m%d%H%M%S}",
        WaveformSequence=[dicom_group(ecg_counts())] if groups is None else groups,
    )
    dataset.update(attributes)
    for element in dataset.iterall():
        if element.VR == "SQ":
            element.is_undefined_length = open_ended
            for item in element.value:
                item.is_undefined_length_sequence_item = open_ended
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)
    return path


def dicom_item(**attributes):
    import pydicom

    dataset = pydicom.Dataset()
    dataset.update(attributes)
    return dataset


def write_csv(path, counts=None):
    rows = enumerate((ecg_counts() if counts is None else counts) * STEP_MV)
    lines = (f"{n / RATE_HZ:.3f},{first:.3f},{second:.3f}\n" for n, (first, second) in rows)
    path.write_text("Time (s),II (mV),V5 (mV)\n" + "".join(lines))
    return path


def write_leads_as_rows(path, counts=None):
    leads = zip(["II", "V5"], _counts(counts).T * STEP_MV, strict=True)
    rows = [f"{name},mV," + ",".join(f"{mv:.3f}" for mv in lead) for name, lead in leads]
    path.write_text("\n".join([f"Sampling rate: {RATE_HZ} Hz", *rows]))
    return path


def write_recording_in_a_row(path, counts=None):
    lists = ",".join(f'"{(lead * 5).tolist()}"' for lead in _counts(counts).T)
    path.write_text(f"date,frequency,II (uV),V5 (uV)\n{START.isoformat()},{RATE_HZ},{lists}\n")
    return path


def write_json_lines(path, counts=None):
    samples = [
        {"timeStamp": 8 * 10**17 + n * 10**9 // RATE_HZ, "II_uV": first, "V5_uV": second}
        for n, (first, second) in enumerate((_counts(counts) * 5).tolist())
    ]
    packets = (
        {"dataType": "ECG", "data": samples[at : at + 73]} for at in range(0, len(samples), 73)
    )
    path.write_text("".join(json.dumps(packet) + "\n" for packet in packets))
    return path


def write_json(path, counts=None):
    lines = write_json_lines(path, counts).read_text().splitlines()
    path.write_text(json.dumps({"packets": [json.loads(line) for line in lines]}, indent=1))
    return path


def write_wav(path, counts=None):
    """It has no unit and no names, and so is not among the WRITERS."""
    with wave.open(str(path), "wb") as sound:
        sound.setparams((2, 2, RATE_HZ, 0, "NONE", ""))
        sound.writeframes(_counts(counts).astype("<i2").tobytes())
    return path


def write_hdf5(path, counts=None):
    import h5py

    with h5py.File(path, "w") as file:
        ecg = file.create_dataset("session/ecg", data=_counts(counts) * STEP_MV, compression="gzip")
        ecg.attrs.update(sampling_rate=RATE_HZ, unit=np.bytes_("mV"), leads=["II", "V5"])
        file["latest"] = h5py.SoftLink("/session")
    return path


def write_numpy(path, counts=None):
    mv = _counts(counts) * STEP_MV
    table = np.rec.fromarrays([np.arange(len(mv)) / RATE_HZ, *mv.T], names="time_s,II_mV,V5_mV")
    with path.open("wb") as file:
        np.save(file, table)
    return path


def matlab_variables(counts=None):
    return {"ecg": _counts(counts).T * STEP_MV, "fs": RATE_HZ, "leads": ["II", "V5"], "unit": "mV"}


def write_matlab(path, counts=None, variables=None):
    from scipy.io import savemat

    with path.open("wb") as file:
        savemat(file, variables or matlab_variables(counts), do_compression=True)
    return path


def write_matlab_hdf5(path, counts=None, variables=None):
    """Version 7.3: axes are reversed, text is UTF-16, and a cell array holds references."""
    import h5py

    def add(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for key, inner in value.items():
                add(node, key, inner)
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            references = [[add(cells, f"{name}{n}", each).ref] for n, each in enumerate(value)]
            node = group.create_dataset(name, data=references, dtype=h5py.ref_dtype)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2"))
            node.attrs["MATLAB_class"] = np.bytes_("char")
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in (variables or matlab_variables(counts)).items():
            add(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_workbook(path, counts=None, sheets=None):
    import openpyxl

    if sheets is None:
        rows = enumerate((_counts(counts) * STEP_MV).tolist())
        titles = ["Time (s)", "II (mV)", "V5 (mV)"]
        sheets = {"ECG": [titles, *([n / RATE_HZ, *row] for n, row in rows)]}
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_unisens(folder, counts=None, start=START, names=("II", "V5"), more=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "ecg.bin").write_bytes((_counts(counts) + 2048).astype("<i2").tobytes())
    channels = "".join(f'<channel name="{name}"/>' for name in names)
    (folder / "unisens.xml").write_text(
        f'<unisens xmlns="http://www.unisens.org/unisens2.0" timestampStart="{start.isoformat()}">'
        f'<signalEntry id="ecg.bin" contentClass="ecg" dataType="int16" sampleRate="{RATE_HZ}" '
        f'baseline="2048" lsbValue="{STEP_MV}" unit="mV"><binFileFormat endianess="LITTLE"/>'
        f"{channels}</signalEntry>{more}</unisens>"
    )
    return folder / "unisens.xml"


def _counts(counts):
    return ecg_counts() if counts is None else counts


# Each takes a path and gives the file to open. For WFDB and Unisens the path becomes a folder.
WRITERS = {
    "WFDB": write_wfdb,
    "EDF": write_edf,
    "BDF": lambda path, counts=None: write_edf(path, counts, bdf=True),
    "ISHNE": write_ishne,
    "DICOM": lambda path, counts=None: write_dicom(
        path, None if counts is None else [dicom_group(counts)]
    ),
    "CSV": write_csv,
    "leads as rows": write_leads_as_rows,
    "a recording in a row": write_recording_in_a_row,
    "JSON lines": write_json_lines,
    "JSON": write_json,
    "HDF5": write_hdf5,
    "NumPy": write_numpy,
    "MATLAB 5": write_matlab,
    "MATLAB 7.3": write_matlab_hdf5,
    "workbook": write_workbook,
    "Unisens": write_unisens,
}
