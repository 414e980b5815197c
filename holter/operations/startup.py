"""Brings Django and the database up for a command."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, DatabaseError, connection, connections
from django.db.migrations.executor import MigrationExecutor

from analysis.errors import InputError
from holter import environment
from holter.jobs.database_limits import limit_new_connection, set_limits

_MIGRATION_LOCK = 0x484F4C54  # any number that every host agrees on
_DATABASE_WAIT_S = 30
_SERVER_WAIT_S = 3  # for one that was killed a moment ago


def load_django() -> None:
    os.umask(0o077)  # all that the server writes is patient data
    os.environ["DJANGO_SETTINGS_MODULE"] = "holter.settings"
    try:
        django.setup()
    except ImproperlyConfigured as error:
        raise InputError(str(error)) from None


def start_django() -> None:
    """Load the project and bring its database up to date. Safe beside any other process."""
    load_django()
    if (settings.DATA_DIR / environment.RESTORING_FILE).exists():
        raise InputError(
            f"A restore into {settings.DATA_DIR} has not finished. If it was cut off, run "
            "`holter restore` again."
        )
    with _migration_lock():
        migrate()


def start_service() -> None:
    """As `start_django`, for a command that goes on to read or write studies' files."""
    start_django()
    from holter.jobs.broker import warn_of_untrusted_certificate
    from holter.operations.storage_setup import prepare_storage

    prepare_storage()
    warn_of_untrusted_certificate()


def open_existing() -> None:
    """Load the project for a command that only reads. It creates and migrates nothing."""
    folder = environment.data_folder()
    needed = folder if environment.variable("DATABASE_URL") else folder / environment.SQLITE_FILE
    if needed.exists():
        load_django()
        reach_database()
        if "studies_study" in connection.introspection.table_names():
            return
    raise InputError(
        f"There is no Holter data in {folder}. Set HOLTER_DATA_DIR, and HOLTER_DATABASE_URL if "
        "you use it, as they are set for the server."
    )


def migrate(alias: str = DEFAULT_DB_ALIAS) -> None:
    if pending_migrations(alias):
        call_command("migrate", database=alias, interactive=False, verbosity=0)
        if connections[alias].vendor == "sqlite":  # so that nothing deleted earlier stays in a file
            with connections[alias].cursor() as cursor:
                cursor.execute("VACUUM")
                cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def pending_migrations(alias: str = DEFAULT_DB_ALIAS) -> bool:
    executor = MigrationExecutor(connections[alias])
    on_disk = executor.loader.disk_migrations
    known = {*on_disk, *(old for each in on_disk.values() for old in each.replaces)}
    unknown = set(executor.loader.applied_migrations) - known
    if {app for app, _ in unknown} & {app for app, _ in known}:
        raise InputError(
            "The database was last used by a newer release of Holter. Install that release, "
            "or restore a backup made by this one."
        )
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def reach_database() -> None:
    """Wait a while for a database server that is still starting."""
    deadline = time.monotonic() + _DATABASE_WAIT_S
    while True:
        try:
            return connection.ensure_connection()
        except DatabaseError as error:
            cause = str(error).strip().partition("\n")[0]
            is_final = "FATAL" in cause and "the database system is" not in cause
            if connection.vendor == "sqlite" or is_final or time.monotonic() > deadline:
                raise InputError(
                    f"The database cannot be opened: {cause}. "
                    "Check HOLTER_DATABASE_URL and HOLTER_DATA_DIR."
                ) from None
            time.sleep(1)


@contextmanager
def sole_server(folder: Path) -> Iterator[None]:
    """Two of `holter serve` on one folder would take each other's broker."""
    deadline = time.monotonic() + _SERVER_WAIT_S
    with (folder / "serve.lock").open("a") as lock:
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(
                        f"Another `holter serve` is using {folder}. Stop it first, "
                        "or set HOLTER_DATA_DIR to another folder."
                    ) from None
                time.sleep(0.1)
        yield


@contextmanager
def _migration_lock() -> Iterator[None]:
    """Keep other processes, on any host, from migrating at the same time."""
    if connection.vendor == "sqlite":
        with environment.exclusively(settings.DATA_DIR / "start.lock"):
            reach_database()
            yield
        return
    reach_database()
    with connection.cursor() as cursor:
        set_limits(connection, lock_wait_s=0, idle_transaction_s=0)  # a migration may take long
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
            limit_new_connection(connection)
