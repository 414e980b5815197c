"""A stream, `holter stream` and a real server whose processes are killed."""

import signal
import subprocess

import numpy as np
import psutil

from tests.analysis.live.drawn import RATE_HZ, sinus, with_vt
from tests.servers import kill
from tests.services import wait_for


def start_sender(server, patient_id, stdin=subprocess.PIPE):
    """The process, and the path of its stream."""
    options = f"--fs {RATE_HZ} --leads II,V1 --patient-id {patient_id} --url {server.url}"
    sender = subprocess.Popen(
        [*server.program, "stream", "-", *options.split()],
        env=server.environment | {"HOLTER_TOKEN": server.api.headers["Authorization"].split()[1]},
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    server.started.append(sender)
    return sender, f"/api/v1/streams/{sender.stdout.readline().split()[1]}"


def write(sender, samples):
    np.savetxt(sender.stdin, samples.T, "%.3f")
    sender.stdin.flush()


def test_only_a_person_or_the_end_of_a_file_ends_the_monitoring_quietly(server, tmp_path):
    np.savetxt(recording := tmp_path / "ecg.txt", sinus(10).T, "%.3f")

    def has_alert(sender, path):
        assert sender.wait(120) == 0, sender.stderr.read()
        sender.communicate()
        stream = server.get(path).json()
        for alert in stream["alerts"]:  # the server is shared
            server.post(f"{path}/alerts/{alert['id']}/acknowledge")
        assert (stream["status"], stream["received_s"]) == ("closed", 10)
        return "monitoring_ended" in [alert["kind"] for alert in stream["alerts"]]

    with recording.open() as file:
        assert not has_alert(*start_sender(server, "SYNTHETIC-FILE", file))
    with subprocess.Popen(["cat", recording], stdout=subprocess.PIPE) as device:
        assert has_alert(*start_sender(server, "SYNTHETIC-CRASH", device.stdout))
    sender, path = start_sender(server, "SYNTHETIC-CTRL-C")
    write(sender, sinus(10))
    wait_for(lambda: server.get(path).json()["received_s"] == 10, "the samples")
    sender.send_signal(signal.SIGINT)
    assert not has_alert(sender, path)


def test_no_sample_is_lost_when_the_analyst_the_server_and_the_sender_are_killed(new_server):
    server = new_server()
    token = server.add_user("technician", "technician")
    server.start("--workers", 1)
    # Each part is longer than the wait before it, which would otherwise count as a gap.
    samples = with_vt(300, 280, 284)
    sender, path = start_sender(server, "SYNTHETIC-1")

    def record(start_s, end_s):
        write(sender, samples[:, start_s * RATE_HZ : end_s * RATE_HZ])

    def analysed(seconds):
        def state():
            found = server.get(path).json()
            return found["analysed_s"] == seconds and found

        return wait_for(state, f"{seconds} s to be analysed", every_s=0.15)

    record(0, 15)
    analysed(15)
    ((holder,),) = server.sql("SELECT holder FROM live_stream")
    (analyst,) = [each for each in server.family() if each.pid == int(holder.split()[-1])]
    assert psutil.Process(analyst.ppid()) == server.child("celery")
    kill([analyst])
    record(15, 120)
    analysed(120)

    kill(server.family())
    record(120, 300)
    assert "The server is away" in sender.stderr.readline()
    sender.stdin.write("\n" * 200_000)  # more than the pipe and one read hold, so all is spooled
    sender.stdin.flush()
    sender.kill()
    sender.communicate()
    server.start("--workers", 1)
    assert "is now study 1" in server.holter("stream", "--url", server.url, "--token", token).stderr
    assert {"vt", "monitoring_ended"} <= {alert["kind"] for alert in analysed(300)["alerts"]}

    server.wait(1)
    for start_s in range(0, 300, 60):
        query = f"start_s={start_s}&end_s={start_s + 60}"
        leads = server.get(f"/api/v1/studies/1/signal?{query}").json()["leads"]
        sent = samples[:, start_s * RATE_HZ : (start_s + 60) * RATE_HZ]
        np.testing.assert_allclose([lead["samples"] for lead in leads], sent, atol=1e-3)
