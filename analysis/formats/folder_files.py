"""The files of one folder, found without listing it: a database may hold thousands in one."""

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
                return path if not swapped.exists() or path in self._folder.iterdir() else None
        return None

    @cached_property
    def _listed(self) -> dict[str, Path]:
        return {p.name.casefold(): p for p in sorted(self._folder.iterdir()) if p.is_file()}

    def __getitem__(self, folded: str) -> Path:
        return self.chosen.get(folded) or self._listed[folded]

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed | self.chosen)

    def __len__(self) -> int:
        return len(self._listed | self.chosen)
