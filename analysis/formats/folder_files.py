"""The files of one folder, found without listing it where that is possible.

A database may hold thousands of records in a folder, and each of them is opened alone.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path


class FolderFiles(Mapping[str, Path]):
    """By case-folded name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.chosen: dict[str, Path] = {}  # these come before what the folder holds

    def spelled(self, name: str) -> Path | None:
        """The file with exactly this name, even on a disk that ignores case."""
        path, swapped = self._folder / name, self._folder / name.swapcase()
        with suppress(OSError):  # the name may be too long for the disk
            if path.name == name and path.is_file():
                return path if not swapped.exists() or name in self._names else None
        return None

    @cached_property
    def _names(self) -> list[str]:
        return sorted(each.name for each in self._folder.iterdir() if each.is_file())

    @cached_property
    def _by_folded(self) -> dict[str, str]:
        return {name.casefold(): name for name in self._names}

    def __getitem__(self, folded: str) -> Path:
        return self.chosen.get(folded) or self._folder / self._by_folded[folded]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_folded | self.chosen)

    def __len__(self) -> int:
        return len(self._by_folded | self.chosen)
