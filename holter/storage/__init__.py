"""All access to stored files, in the data folder or in a bucket. `names` gives their layout."""

from holter.storage.backends import DamagedFile, StorageUnavailable
from holter.storage.caches import clear_cache, read_cache, write_cache
from holter.storage.kept_files import (
    keep_file,
    local_file,
    local_upload,
    read_file,
    record_files,
    record_upload,
    store_results,
    store_upload,
    upload_path,
)
from holter.storage.local_files import (
    INCOMING,
    Checksum,
    checksum,
    incoming_folder,
    remove,
    scratch_folder,
)
from holter.storage.locks import locked
from holter.storage.names import STUDIES, UPLOAD, full_name, result_name, run_name
from holter.storage.places import backend, bucket_at, data_folder, path_of, probe, study_folder
from holter.storage.removal import (
    mark_uncommitted,
    remove_abandoned_uploads,
    remove_spent_files,
    remove_study_folder,
    unmark_uncommitted,
)

__all__ = [
    "INCOMING",
    "STUDIES",
    "UPLOAD",
    "Checksum",
    "DamagedFile",
    "StorageUnavailable",
    "backend",
    "bucket_at",
    "checksum",
    "clear_cache",
    "data_folder",
    "full_name",
    "incoming_folder",
    "keep_file",
    "local_file",
    "local_upload",
    "locked",
    "mark_uncommitted",
    "path_of",
    "probe",
    "read_cache",
    "read_file",
    "record_files",
    "record_upload",
    "remove",
    "remove_abandoned_uploads",
    "remove_spent_files",
    "remove_study_folder",
    "result_name",
    "run_name",
    "scratch_folder",
    "store_results",
    "store_upload",
    "study_folder",
    "unmark_uncommitted",
    "upload_path",
    "write_cache",
]
