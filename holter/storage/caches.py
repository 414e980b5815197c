"""Files that can be derived again. Each begins with the SHA-256 of the rest."""

import hashlib
from fnmatch import fnmatchcase

from holter.storage.disk_space import is_disk_full
from holter.storage.kept_files import write_file
from holter.storage.names import full_name, run_name
from holter.storage.places import backend
from holter.studies.models import Study

_DIGEST_BYTES = hashlib.sha256().digest_size


def write_cache(study: Study, name: str, content: bytes) -> None:
    """Keep something derived, until the next analysis at most. A full disk skips it."""
    digest = hashlib.sha256(content).digest()
    try:
        write_file(study, run_name(study, f"cache/{name}"), digest + content)
    except OSError as error:
        if not is_disk_full(error):
            raise


def read_cache(study: Study, name: str) -> bytes | None:
    """None if it is missing or damaged."""
    try:
        stored = backend().read(full_name(study.key, run_name(study, f"cache/{name}")))
    except FileNotFoundError:
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def clear_cache(study: Study, pattern: str = "*") -> None:
    folder = full_name(study.key, run_name(study, "cache"))
    for name in backend().children(folder):
        if fnmatchcase(name, pattern):
            backend().remove(f"{folder}/{name}")
