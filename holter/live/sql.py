"""Runs the few statements that every packet costs.

They are written in SQL, since building each through the ORM takes several times as long as running
it: a third of all the time that a stream needs. They must suit both SQLite and PostgreSQL.
"""

from datetime import UTC, datetime
from typing import Any

from django.db import connection

from holter.live.models import Stream

# As Django's Now() is for each.
_NOW = {
    "sqlite": "STRFTIME('%%Y-%%m-%%d %%H:%%M:%%f', 'NOW')",
    "postgresql": "STATEMENT_TIMESTAMP()",
}


def select(statement: str, **values: Any) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return list(cursor.fetchall())


def stream_among(statement: str, values: tuple[Any, ...], pk: int) -> Stream | None:
    """`statement` and its `values` are those of a query of streams."""
    of_one = f"SELECT * FROM ({statement}) streams WHERE id = %s"
    for stream in Stream.objects.raw(of_one, [*values, pk]):
        if isinstance(now := vars(stream)["fetched_at"], str):  # SQLite has no type for it
            stream.fetched_at = datetime.fromisoformat(now).replace(tzinfo=UTC)
        return stream
    return None


def write(statement: str, **values: Any) -> int:
    """Returns how many rows changed. `{now}` is the database's clock."""
    with connection.cursor() as cursor:
        cursor.execute(statement.format(now=_NOW[connection.vendor]), values)
        return int(cursor.rowcount)


def commit_without_flushing(**signal: Any) -> None:
    """For a connection that writes only what can be worked out again. A power cut may then undo
    its last commits, whole; in return it does not hold up packets while it waits for the disk."""
    is_sqlite = connection.vendor == "sqlite"
    with connection.cursor() as cursor:
        cursor.execute(
            "PRAGMA synchronous = NORMAL" if is_sqlite else "SET synchronous_commit = off"
        )
