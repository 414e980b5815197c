"""What was understood of a recording, for a person to check."""

from collections.abc import Callable
from datetime import date

from analysis.common.clock import date_text
from analysis.formats.recording import PatientDetails, Recording
from analysis.formats.wording import listed

DateStyle = Callable[[date], str]


def describe(recording: Recording, style: DateStyle = date_text) -> list[tuple[str, str]]:
    """Labels and values. It reads no samples."""
    header = recording.header
    leads = [lead.name + ("" if lead.calibrated else " (uncalibrated)") for lead in header.leads]
    start = (at := header.start) and f"{style(at.date())} {at.timetz().isoformat('seconds')}"
    facts = [
        ("Format", header.format_name),
        ("Sampling rate", f"{header.rate_hz:.6g} Hz" if leads else ""),
        ("ECG leads", listed(leads, 64)),
        ("Not used", listed(recording.other_channels)),
        ("Duration", as_clock(recording.duration_s) if recording.duration_s else ""),
        ("Start", start or "not stated"),
        ("Patient", describe_patient(header.patient, style) or "not stated"),
    ]
    return [(label, value) for label, value in facts if value]


def describe_patient(patient: PatientDetails, style: DateStyle = date_text) -> str:
    parts = [
        patient.name,
        patient.identifier and f"ID {patient.identifier}",
        patient.birth_date and f"born {style(patient.birth_date)}",
        {"F": "female", "M": "male"}.get(patient.sex),
    ]
    return ", ".join(part for part in parts if part)


def as_clock(time_s: float) -> str:
    minutes, tenths = divmod(round(abs(time_s) * 10), 600)
    return f"{'-' * (time_s < 0)}{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"
