"""CPU time and memory for a packet, in the first hour of a stream and in the twenty-fourth.

    python -m benchmarks.live_day DATA

One process keeps and analyses the packets, with the server's own code and database. The same
minutes of one patient are measured both times. The hours between are stored as quarter-second
packets too, but at once, so the analysis goes through them as it does after a lost connection.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import psutil

from analysis.research.evaluate.table import Cell, Table
from benchmarks.live_inputs import Played, validation_patients
from holter.live.sender.sources import PACKET_S
from holter.operations.startup import start_django

_LOOP_S = 1800
_MEASURED_FROM_S, _MEASURED_S = 600, 60


def measure(played: Played) -> list[list[Cell]]:
    from django.db.models.functions import Now

    from holter.accounts.models import Site
    from holter.live.models import Packet, Stream
    from holter.live.packets import receive
    from holter.studies.models import Patient
    from workers.live_analysis import Analyst

    rate_hz, leads = played.header.rate_hz, [lead.name for lead in played.header.leads]
    patient = Patient.objects.create(site=Site.objects.create(name="Benchmark"), identifier="1")
    key = Stream.objects.create(patient=patient, rate_hz=rate_hz, leads=leads).pk
    row, analyst, step = (
        Stream.objects.filter(pk=key),
        Analyst("benchmark"),
        round(PACKET_S * rate_hz),
    )
    loop = played.samples[:, : played.sample_at(_LOOP_S)].astype("<f4")

    def analyse() -> float:
        """The CPU time of the steps that looked at the stream."""
        spent_s = 0.0
        while row.filter(unanalysed_since__isnull=False).exists():
            began = time.process_time()
            wait_s = analyst.step()
            spent_s += 0 if wait_s else time.process_time() - began
            time.sleep(wait_s and PACKET_S / 2)
        return spent_s

    rows: list[list[Cell]] = []
    for hour in (1, 24):
        start = round(((hour - 1) * 3600 + _MEASURED_FROM_S) * rate_hz)
        for minute in range(row.get().received, start, 240 * step):
            Packet.objects.bulk_create(
                Packet(stream_id=key, first=at, after=at + step, values=values.tobytes())
                for at in range(minute, minute + 240 * step, step)
                for values in [loop[:, at % loop.shape[1] :][:, :step]]
            )
        row.update(received=start, unanalysed_since=Now())
        analyse()
        keeping_s = analysis_s = 0.0
        firsts = range(start, start + round(_MEASURED_S * rate_hz), step)
        for at in firsts:
            began = time.process_time()
            receive(row.get(), at, loop[:, at % loop.shape[1] :][:, :step])
            keeping_s += time.process_time() - began
            analysis_s += analyse()
        times = [f"{1000 * spent_s / len(firsts):.1f} ms" for spent_s in (keeping_s, analysis_s)]
        memory = f"{psutil.Process().memory_info().rss / 1e6:.0f} MB"
        rows.append([hour, Packet.objects.count(), row.get().beats.count(), *times, memory])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the public databases")
    played = validation_patients(parser.parse_args().data, "svdb")[0]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HOLTER_DATA_DIR"] = folder
        start_django()
        rows = measure(played)
    columns = ["hour", "packets", "beats", "keeping a packet", "analysing it", "memory"]
    print(Table("CPU time and memory as a stream grows", columns, rows))


if __name__ == "__main__":
    main()
