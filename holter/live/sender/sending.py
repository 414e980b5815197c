"""Sends samples to a stream as they come. What the server has not taken stays in a spool."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from holter.live.sender.client import Client, Refused, Unavailable, until_answered
from holter.live.sender.saving import save_as_csv
from holter.live.sender.sources import PACKET_S, Pieces, as_json
from holter.live.sender.spool import Packet, Spool, Target

Report = Callable[[str], None]

_LOOK_EVERY_S = 0.02
_CLOSING_TIMEOUT_S = 600  # the server writes the whole recording before it answers


class Sender:
    def __init__(self, client: Client, spool: Spool, report: Report) -> None:
        self._client, self._spool, self._report = client, spool, report
        self.target = spool.target
        self._is_ending = False
        self.failure: Exception | None = None  # what ended the source early

    def send(self, pieces: Pieces) -> None:
        """Returns once they have ended, or `end` was called, and all that was read has arrived."""
        opening = self.target.opening
        threading.Thread(target=self._read, args=[pieces], daemon=True).start()
        with self._settling_a_refusal():
            while True:
                is_last, began = self._is_ending, time.monotonic()
                if packet := self._spool.next_packet(len(opening["leads"])):
                    self._deliver(packet)
                    self._spool.drop(packet)
                elif is_last:
                    break
                # What has gathered meanwhile goes at once; otherwise a packet is left to fill.
                is_long = packet and len(packet.samples) > 2 * PACKET_S * opening["rate_hz"]
                wait_s = _LOOK_EVERY_S if is_long or not packet else PACKET_S - 2 * _LOOK_EVERY_S
                time.sleep(0 if is_last else max(began + wait_s - time.monotonic(), 0))

    def end(self) -> None:
        self._is_ending = True

    def close(self, interrupted: bool) -> int | None:
        """The number of the stream's study. If `interrupted`, the ward gets an alert."""
        path = f"/streams/{self.target.stream}/close?interrupted={str(interrupted).lower()}"
        with self._settling_a_refusal():
            study: int | None = self._ask(path, {}, timeout_s=_CLOSING_TIMEOUT_S)["study"]
        self._spool.remove()
        return study

    def finish_for_a_killed_sender(self) -> int | None:
        with self._settling_a_refusal():
            if self._ask(f"/streams/{self.target.stream}")["opened_at"] != self.target.opened_at:
                raise Refused(HTTPStatus.NOT_FOUND, "That number is now another stream's.")
        self.send(iter(()))
        return self.close(interrupted=True)

    def _read(self, pieces: Pieces) -> None:
        try:
            for first, samples in pieces:
                self._spool.add(first, samples, self.target.opening["rate_hz"])
                if self._is_ending:
                    break
        except Exception as error:
            self.failure = error
        self.end()

    def _deliver(self, packet: Packet) -> None:
        body = {"offset": packet.first - self.target.origin, "samples": as_json(packet.samples)}
        path = f"/streams/{self.target.stream}"

        def post() -> Any:
            age_s = max(time.time() - packet.recorded_at, 0)
            return self._client.ask(f"{path}/samples", body | {"age_s": age_s})

        try:
            until_answered(post, self._report)
        except Refused as refusal:
            # After a person has closed it, the device may be on another patient.
            if refusal.status != HTTPStatus.CONFLICT or not (old := self._ask(path))["timed_out"]:
                raise
            opening = self.target.opening | {name: old[name] for name in ("patient_id", "site")}
            new = self._ask("/streams", opening)
            target = Target(self._client.url, opening, new["id"], new["opened_at"], packet.first)
            self.target = self._spool.target = target
            self._report(f"The server had closed the silent stream. Going on as {new['id']}.")
            self._deliver(packet)

    @contextmanager
    def _settling_a_refusal(self) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            self.end()
            if refusal.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                self._report("Unsent samples are kept. Run `holter stream` with a valid token.")
                raise
            if path := save_as_csv(self._spool):
                self._report(
                    f"The samples that stream {self.target.stream} did not take are saved in "
                    f"{path}. Check whose they are, and then upload or delete the file."
                )
            self._spool.remove()
            raise

    def _ask(self, path: str, body: object = None, **options: float) -> Any:
        return until_answered(lambda: self._client.ask(path, body, **options), self._report)


@contextmanager
def new_sender(
    client: Client, opening: dict[str, Any], folder: Path, report: Report
) -> Iterator[Sender]:
    """Opens a stream, with a spool in `folder`. `opening` is the body of that request."""
    with closing(Spool.new(folder)) as spool:
        try:
            opened = client.ask("/streams", opening)
        except (Unavailable, InputError) as cause:
            spool.remove()
            raise InputError(f"No stream could be opened at {client.url}: {cause}") from None
        spool.target = Target(client.url, opening, opened["id"], opened["opened_at"])
        if (given := opened["patient_id"]) != opening.get("patient_id"):
            report(f"The patient's ID is {given}.")
        for warning in opened["warnings"]:
            report(warning)
        yield Sender(client, spool, report)


def deliver_leftovers(client: Client, folder: Path, report: Report) -> bool:
    """Send what killed senders left for this server, and close their streams.

    False if any of it was refused.
    """
    is_whole = True
    for spool in Spool.left_in(folder):
        with closing(spool):
            if (target := spool.target).url != client.url:
                report(f"{spool.path} waits to be sent to {target.url}.")
                continue
            try:
                study = Sender(client, spool, report).finish_for_a_killed_sender()
            except Refused as refusal:
                report(f"Stream {target.stream}, which was cut off: {refusal}")
                is_whole = False
            else:
                outcome = f"is now study {study}" if study else "was empty"
                report(f"Stream {target.stream}, which was cut off, {outcome}.")
    return is_whole
