"""Runs a container's library in a child process, under a cap on memory and processor time.

These libraries load whatever a file claims to hold, and some crash on a damaged one. In a child,
that costs a refusal and nothing more.
"""

import errno
import json
import os
import resource
import signal
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from analysis.errors import InputError
from analysis.formats import limits
from analysis.formats.source import Source

Converted = dict[str, str]  # the file that was written for each variable or sheet; "" if none was
_REFUSED, _OUT_OF_MEMORY, _DISK_ERROR = 3, 4, 5


def converted(
    convert: Callable[[Path, Path], Converted], source: Source, kind: str
) -> dict[str, Path | None]:
    """Calls `convert(file, folder)`. `kind` names the file in messages."""
    folder = source.new_folder()
    function = f"{convert.__module__}:{convert.__name__}"
    search_path = [str(Path(__file__).parents[2]), *filter(None, [os.getenv("PYTHONPATH")])]
    environment = {"PYTHONPATH": os.pathsep.join(search_path), "OPENBLAS_NUM_THREADS": "1"}
    command: list[str | Path] = [sys.executable, "-P", "-m", __name__, function]
    command += [source.path.absolute(), folder]
    done = subprocess.run(command, input=b"", capture_output=True, env=os.environ | environment)
    if done.returncode == 0:
        return {name: folder / f if f else None for name, f in json.loads(done.stdout).items()}
    if done.returncode == _REFUSED:
        raise InputError(json.loads(done.stdout))
    if done.returncode == _DISK_ERROR:
        number = json.loads(done.stdout)
        raise OSError(number, os.strerror(number))
    size_bytes = source.path.stat().st_size
    if done.returncode == _OUT_OF_MEMORY or b"memory allocation" in done.stderr:  # Rust aborts
        need = f"{limits.conversion_memory_bytes(size_bytes) >> 20:,} MB of memory"
    elif done.returncode == -signal.SIGXCPU:
        need = f"{limits.conversion_time_s(size_bytes)} s"
    else:
        raise InputError(f"The {kind} is damaged or incomplete. Copy it again, or save it as CSV.")
    raise InputError(
        f"The {kind} needs more than {need} to open, which is the limit for its size. "
        "Save the ECG alone, or export it as CSV or EDF."
    )


def _lower(limit: int, value: int) -> None:
    soft, hard = resource.getrlimit(limit)
    if soft == resource.RLIM_INFINITY or value < soft:
        resource.setrlimit(limit, (value, hard))


def _run_in_child(function: str, path: Path, folder: Path) -> int:
    _lower(resource.RLIMIT_CORE, 0)  # a core file would hold the patient's data
    _lower(resource.RLIMIT_CPU, limits.conversion_time_s(path.stat().st_size))
    if sys.platform == "linux":
        _lower(resource.RLIMIT_DATA, limits.conversion_memory_bytes(path.stat().st_size))
    module, _, name = function.partition(":")
    try:
        answer, status = getattr(import_module(module), name)(path, folder), 0
    except InputError as error:
        answer, status = str(error), _REFUSED
    except ImportError as error:
        answer, status = f"A library for this format cannot be loaded: {error}.", _REFUSED
    except MemoryError:
        return _OUT_OF_MEMORY
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EACCES):
            raise
        answer, status = error.errno, _DISK_ERROR
    print(json.dumps(answer))
    return status


if __name__ == "__main__":
    sys.exit(_run_in_child(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])))
