"""Copies the database to and from one SQLite file, whichever kind the server uses."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from django.apps import apps
from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, connection, connections, transaction
from django.db.models import Model

from analysis.errors import InputError
from holter.operations.startup import migrate, pending_migrations
from holter.studies.models import Job

_ALIAS = "copy"
_ROWS_AT_ONCE = 2000
_LEFT_OUT = ("axes_accessattemptexpiration", "axes_accessattempt", "django_session")


def save_copy(path: Path) -> None:
    """The database as it was at one moment. The server may be writing to it all the while.

    Logins and failed logins are left out. In a database of release 0.2.0 the latter hold passwords.
    """
    path.unlink(missing_ok=True)
    _copy_database(path)
    with opened(path) as alias, connections[alias].cursor() as cursor:
        present = connections[alias].introspection.table_names()
        for table in (table for table in _LEFT_OUT if table in present):
            cursor.execute(f"DELETE FROM {table}")


def _copy_database(path: Path) -> None:
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(path)])
        return
    if pending_migrations():
        raise InputError(
            "The database is of an older release. Back it up with that release, or with pg_dump."
        )
    with opened(path) as alias:
        migrate(alias)
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            _copy_rows(DEFAULT_DB_ALIAS, alias)


def load_copy(path: Path) -> None:
    """Fill the server's empty database, all at once. The file at `path` is migrated first."""
    with opened(path) as alias:
        migrate(alias)
        Job.objects.using(alias).update(claim=None, holder="", lease_ends=None)  # no worker has one
        if connection.vendor == "sqlite":
            connection.ensure_connection()
            with closing(sqlite3.connect(path)) as source:
                source.backup(connection.connection)
            connection.close()
        else:
            migrate()
            _copy_rows(alias, DEFAULT_DB_ALIAS)


@contextmanager
def opened(path: Path) -> Iterator[str]:
    """The alias of a connection to the SQLite file at `path`."""
    options = {"init_command": "PRAGMA secure_delete=ON"}  # what is deleted is overwritten
    wanted = {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": options}
    configured = connections.configure_settings({DEFAULT_DB_ALIAS: wanted})
    connections.settings[_ALIAS] = configured[DEFAULT_DB_ALIAS]
    try:
        yield _ALIAS
    finally:
        connections[_ALIAS].close()
        del connections[_ALIAS]
        del connections.settings[_ALIAS]


def _copy_rows(source: str, target: str) -> None:
    """Foreign keys are checked at the commit, so the order of the tables does not matter."""
    models = [
        model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy
    ]
    with transaction.atomic(using=target), connections[target].cursor() as cursor:
        for model in models:
            _copy_table(model, source, target)
        for statement in connections[target].ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def _copy_table(model: type[Model], source: str, target: str) -> None:
    """By SQL, since saving a model would set its automatic dates afresh."""
    database = connections[target]
    fields = [field for field in model._meta.local_concrete_fields if not field.generated]
    table = database.ops.quote_name(model._meta.db_table)
    columns = ", ".join(database.ops.quote_name(str(field.column)) for field in fields)
    insert = f"INSERT INTO {table} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    selected = model._base_manager.using(source).order_by()
    rows = selected.values_list(*(field.attname for field in fields)).iterator(_ROWS_AT_ONCE)
    with database.cursor() as cursor:
        if model._base_manager.using(target).exists():  # migrating fills in content types
            cursor.execute(f"DELETE FROM {table}")
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            prepared = [
                [f.get_db_prep_save(value, database) for f, value in zip(fields, row, strict=True)]
                for row in batch
            ]
            cursor.executemany(insert, prepared)
