"""Fetches a stream or an alert. Whoever may see its owner may see it."""

from functools import lru_cache
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.db import DEFAULT_DB_ALIAS
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpRequest

from holter.accounts.access import Action, fetch, require, visible_sites
from holter.accounts.models import User
from holter.live import sql
from holter.live.models import Alert, Stream
from holter.studies.models import Patient

_LARGEST_ID = 2**63 - 1
_WITH_OWNER = Stream.objects.annotate(owner_site=Coalesce("study__site", "patient__site"))


def visible_streams(user: User | AnonymousUser) -> QuerySet[Stream]:
    return _WITH_OWNER.filter(owner_site__in=visible_sites(user))


def ward_streams(user: User | AnonymousUser) -> QuerySet[Stream]:
    """With those whose patient was deleted, of which only an alert is left."""
    return visible_streams(user) | _WITH_OWNER.filter(vacated_site__in=visible_sites(user))


def stream_for(request: HttpRequest, stream_id: int, need: Action = Action.VIEW) -> Stream:
    user, stream = request.user, None
    if isinstance(user, User) and user.may(Action.VIEW) and stream_id <= _LARGEST_ID:
        stream = sql.stream_among(*_visible_streams_as_sql(user), stream_id)
    if stream is None:
        return fetch(request, visible_streams(user), stream_id, need)  # which refuses
    require(request, need)
    if stream.patient_id:  # enough for the audit trail; the rest is fetched if it is asked for
        keys = [stream.patient_id, vars(stream)["owner_site"]]
        stream.patient = Patient.from_db(DEFAULT_DB_ALIAS, ["id", "site_id"], keys)
    return stream


@lru_cache(maxsize=256)
def _visible_streams_as_sql(user: User) -> tuple[str, tuple[Any, ...]]:
    """Building it would cost each packet 1 ms. The statement reads the user's sites as it runs."""
    return visible_streams(user).query.sql_with_params()


def alert_for(request: HttpRequest, stream_id: int, alert_id: int, need: Action) -> Alert:
    streams = ward_streams(request.user).filter(pk=stream_id)
    return fetch(request, Alert.objects.filter(stream__in=streams), alert_id, need)
