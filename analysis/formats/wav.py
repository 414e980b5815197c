"""A WAV file as a Recording. It states no unit, so its leads are uncalibrated."""

from functools import partial

import soundfile

from analysis.common.arrays import Floats
from analysis.errors import InputError
from analysis.formats.channels import SAYS_ECG, Channel, choose_leads
from analysis.formats.format_table import head_of
from analysis.formats.options import ReadOptions
from analysis.formats.recording import Header, Lead, Recording
from analysis.formats.source import Source
from analysis.formats.tracks import Track, joined_blocks
from analysis.formats.wording import spelled


def open_wav(source: Source, options: ReadOptions) -> Recording:
    def read(first: int, after: int) -> Floats:
        with source.path.open("rb") as file:
            frames: Floats = soundfile.read(file, start=first, stop=after, always_2d=True)[0]
        return frames[:, choice.indices]

    try:
        with source.path.open("rb") as file:
            sound = soundfile.info(file)
    except soundfile.SoundFileError:
        raise InputError("The WAV file is damaged. Copy or export the recording again.") from None
    name = "ECG" if SAYS_ECG.search(source.name) else ""
    choice = choose_leads([Channel(name)] * sound.channels, options.leads)
    warnings, head = choice.warnings, head_of(source.path)
    if head[:4] == b"RIFF" and source.path.stat().st_size < int.from_bytes(head[4:8], "little"):
        warnings += (f"The file is cut off. The {spelled(sound.duration)} it holds were read.",)
    leads, rate_hz = tuple(Lead(each, False) for each in choice.names), float(sound.samplerate)
    tracks = [Track(tuple(range(len(leads))), 0.0, rate_hz, sound.frames, read)]
    blocks = partial(joined_blocks, tracks, len(leads), rate_hz)
    header = Header("WAV", rate_hz, leads, warnings=warnings)
    return Recording(source.name, header, blocks, choice.others, sound.duration)
