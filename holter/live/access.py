"""Fetches a stream or an alert. Whoever may see its owner may see it."""

from django.contrib.auth.models import AnonymousUser
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpRequest

from holter.accounts.access import Action, fetch, visible_sites
from holter.accounts.models import User
from holter.live.models import Alert, Stream

# Built once, since every packet pays for what is built for its request.
_WITH_OWNER = Stream.objects.alias(owner_site=Coalesce("study__site", "patient__site"))


def visible_streams(user: User | AnonymousUser) -> QuerySet[Stream]:
    return _WITH_OWNER.filter(owner_site__in=visible_sites(user))


def ward_streams(user: User | AnonymousUser) -> QuerySet[Stream]:
    """With those whose patient was deleted, of which only an alert is left."""
    return visible_streams(user) | _WITH_OWNER.filter(vacated_site__in=visible_sites(user))


def stream_for(request: HttpRequest, stream_id: int, need: Action = Action.VIEW) -> Stream:
    return fetch(request, visible_streams(request.user), stream_id, need)


def alert_for(request: HttpRequest, stream_id: int, alert_id: int, need: Action) -> Alert:
    streams = ward_streams(request.user).filter(pk=stream_id)
    return fetch(request, Alert.objects.filter(stream__in=streams), alert_id, need)
