import numpy as np
import pytest

from analysis.common.array_files import atomic_write, load_arrays, save_arrays
from analysis.errors import InputError


def test_a_file_from_a_later_release_is_refused_by_name(tmp_path):
    save_arrays(tmp_path / "beats.npz", 2, {"time_s": np.arange(3)})
    with pytest.raises(InputError, match=r"beats\.npz has format version 2"):
        load_arrays(tmp_path / "beats.npz", 1)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "report.pdf"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match="full"), atomic_write(path) as file:
        file.write(b"half")
        raise OSError("full")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
