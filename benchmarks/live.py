"""How long a beat waits for its label, through HTTP, with many patients at once.

    python -m benchmarks.live DATA --day day.hea day.dat

Each sender plays a validation patient of svdb in quarter-second packets, and asks for its beats
before each packet. So a delay is rounded up to the next quarter second. Each stream is first sent
five minutes at once, so that the analysis does all the work of a stream that has long been open.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import psutil

from analysis.live.monitor import HISTORY_S
from analysis.research.evaluate.table import Cell, Table
from benchmarks.live_inputs import Played, validation_patients
from benchmarks.server import Server, Upload
from holter.live.sender.client import Client
from holter.live.sender.sources import PACKET_S, as_json

_TARGET_S = 1.0
_ASKED_BACK_S = 10.0
_UNSCORED_S = 3.0  # at the end of a trial, so that a late label is still seen


class Patient:
    def __init__(self, server: Server, played: Played, number: int) -> None:
        self._client = Client(server.url, server.bearer["Authorization"].split()[1])
        self._played, self._sent_s = played, 0.0
        header = played.header
        opening = {
            "patient_id": f"BENCHMARK-{number}",
            "rate_hz": header.rate_hz,
            "leads": [lead.name for lead in header.leads],
        }
        self._path = f"/streams/{self._client.ask('/streams', opening)['id']}"
        self._send(HISTORY_S)

    def close(self) -> None:
        self._client.close()

    def await_analysis(self) -> None:
        while self._client.ask(self._path)["analysed_s"] < self._sent_s:
            time.sleep(0.2)

    def play(self, began: float, length_s: float) -> list[float]:
        """For each beat, from when its packet was due to be sent to when its label was read."""
        start_s, seen = self._sent_s, dict[float, float]()
        for count in range(round(length_s / PACKET_S)):
            time.sleep(max(began + count * PACKET_S - time.monotonic(), 0))
            beats = self._client.ask(f"{self._path}/beats?start_s={self._sent_s - _ASKED_BACK_S}")
            for beat in beats["items"]:
                seen.setdefault(beat["time_s"], time.monotonic())
            self._send(PACKET_S)
        # A beat that was not yet labelled when the trial ended has waited at least until then.
        ended = time.monotonic()
        self.await_analysis()
        query = f"start_s={start_s}&end_s={self._sent_s - _UNSCORED_S}"
        final_s = [
            beat["time_s"] for beat in self._client.ask(f"{self._path}/beats?{query}")["items"]
        ]
        return [
            seen.get(time_s, ended) - began - (time_s - start_s) // PACKET_S * PACKET_S
            for time_s in final_s
        ]

    def _send(self, length_s: float) -> None:
        first, after = map(self._played.sample_at, (self._sent_s, self._sent_s + length_s))
        samples = as_json(self._played.samples[:, first:after].T)
        self._client.ask(f"{self._path}/samples", {"offset": first, "samples": samples})
        self._sent_s += length_s


def trial(server: Server, patients: list[Patient], length_s: float) -> tuple[float, list[Cell]]:
    """The 95th percentile of the delay, and a row of the table."""

    def cpu_s() -> list[float]:
        return [server.cpu_s("celery"), server.cpu_s("gunicorn"), time.process_time()]

    before, began = cpu_s(), time.monotonic() + 0.1
    with ThreadPoolExecutor(len(patients)) as pool:
        starts = began + np.arange(len(patients)) * PACKET_S / len(patients)
        each = pool.map(lambda patient, start: patient.play(start, length_s), patients, starts)
        delays_s = np.concatenate(list(each))
    percents = 100 * np.subtract(cpu_s(), before) / (time.monotonic() - began) / len(patients)
    median_s, high_s = np.percentile(delays_s, [50, 95])
    figures = [f"{median_s:.2f} s", f"{high_s:.2f} s", *(f"{share:.1f} %" for share in percents)]
    return float(high_s), [len(delays_s), *figures]


def trial_beside_days(
    server: Server, patients: list[Patient], length_s: float, day: Upload
) -> list[Cell]:
    """Enough days are queued to keep the workers busy throughout; the rest are then cancelled."""
    studies = [day.to(server) for _ in range(4)]
    _, row = trial(server, patients, length_s)
    states = [server.ask("GET", f"/studies/{study}").json() for study in studies]
    for state in states:
        if state["status"] != "ready":
            server.ask("POST", f"/studies/{state['id']}/cancel")
    done = sum(state["progress"] for state in states)
    print(f"Meanwhile the queue analysed {done:.1f} of {len(studies)} days.")
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the public databases")
    parser.add_argument("--day", type=Path, nargs="+", help="the files of a day-long recording")
    parser.add_argument("--streams", type=int, nargs="+", default=[4, 16, 20, 24, 28, 32])
    parser.add_argument("--seconds", type=float, default=23, help="of each trial")
    arguments = parser.parse_args()
    played = validation_patients(arguments.data, "svdb")
    beside_days = min(arguments.streams, key=lambda count: abs(count - 16))
    patients: list[Patient] = []
    rows: list[list[Cell]] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Server(Path(folder, "data"), workers=2)) as server,
        ExitStack() as connections,
    ):
        for count in sorted(arguments.streams):
            for number in range(len(patients), count):
                patients.append(Patient(server, played[number % len(played)], number))
                connections.callback(patients[-1].close)
            for patient in patients:
                patient.await_analysis()
            high_s, row = trial(server, patients, arguments.seconds)
            rows.append([str(count), *row])
            if arguments.day and count == beside_days:
                day = Upload(arguments.day, Path(folder, "day"))
                row = trial_beside_days(server, patients, arguments.seconds, day)
                rows.append([f"{count}, while days are analysed", *row])
            if high_s > _TARGET_S and count >= beside_days:
                break
    columns = ["streams", "beats", "median", "95th percentile", "workers", "web", "sender"]
    title = f"From a packet to its beat's label, and CPU a stream ({psutil.cpu_count()} cores)"
    print(Table(title, columns, rows))


if __name__ == "__main__":
    main()
