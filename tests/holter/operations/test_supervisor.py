import sys

import psutil
import pytest

from holter.operations.supervisor import Child, stop
from tests.servers import is_running
from tests.services import wait_for

# A process that holds much memory takes longer to end than the small one that started it.
PARENT_OF_A_LARGE_PROCESS = """
import os, pathlib, signal, sys
if not os.fork():
    memory = b"x" * 300_000_000
    pathlib.Path(sys.argv[1], str(os.getpid())).touch()
signal.pause()
"""


@pytest.mark.parametrize("end", [Child.kill, lambda child: stop([child])], ids=["kill", "stop"])
def test_when_a_child_has_been_ended_its_own_children_are_gone_too(tmp_path, end):
    child = Child("worker", [sys.executable, "-c", PARENT_OF_A_LARGE_PROCESS, str(tmp_path)])
    child.keep_running()
    try:
        (named,) = wait_for(lambda: list(tmp_path.iterdir()), "the large process to start")
        large = psutil.Process(int(named.name))
    finally:
        end(child)
    assert not is_running(large)
