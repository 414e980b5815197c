"""One function for each kind of object that fetches it and checks who is asking.

What belongs to another site answers 404, exactly as if it did not exist. What the user can see
but their role may not do answers 403.
"""

from typing import TypeVar
from uuid import UUID

from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import ObjectDoesNotExist, PermissionDenied, ValidationError
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest

from holter.accounts.models import Site, User
from holter.accounts.roles import Action
from holter.studies.models import Patient, Study

__all__ = [
    "Action",
    "Key",
    "fetch",
    "patient_for",
    "require",
    "site_for",
    "study_for",
    "visible_patients",
    "visible_sites",
    "visible_studies",
    "visible_users",
]

Row = TypeVar("Row", bound=Model)
Key = int | str | UUID


def require(request: HttpRequest, need: Action = Action.VIEW) -> User:
    """The logged-in user, if their role allows `need`."""
    user = request.user
    if not isinstance(user, User) or not user.may(need):
        raise PermissionDenied(f"Your role may not {need.value}.")
    return user


def visible_sites(user: User | AnonymousUser) -> QuerySet[Site]:
    if not isinstance(user, User) or not user.may(Action.VIEW):
        return Site.objects.none()
    return user.sites.all()


def visible_patients(user: User | AnonymousUser) -> QuerySet[Patient]:
    return Patient.objects.filter(site__in=visible_sites(user))


def visible_studies(user: User | AnonymousUser) -> QuerySet[Study]:
    return Study.objects.filter(site__in=visible_sites(user))


def visible_users(user: User | AnonymousUser) -> QuerySet[User]:
    """The accounts that an administrator manages: those with no site beyond the administrator's.

    Whoever can set an account's password can see all that it sees.
    """
    if not isinstance(user, User) or not user.may(Action.ADMINISTER):
        return User.objects.none()
    return User.objects.exclude(sites__in=Site.objects.exclude(users=user))


def site_for(request: HttpRequest, site_id: Key, need: Action = Action.VIEW) -> Site:
    return fetch(request, visible_sites(request.user), site_id, need)


def patient_for(request: HttpRequest, patient_id: Key, need: Action = Action.VIEW) -> Patient:
    return fetch(request, visible_patients(request.user).select_related("site"), patient_id, need)


def study_for(request: HttpRequest, study_id: Key, need: Action = Action.VIEW) -> Study:
    studies = visible_studies(request.user).select_related("patient", "site")
    return fetch(request, studies, study_id, need)


def fetch(request: HttpRequest, visible: QuerySet[Row], key: Key, need: Action) -> Row:
    try:
        row = visible.get(pk=key)
    except (ObjectDoesNotExist, ValidationError, ValueError) as error:
        raise Http404(f"There is no such {visible.model._meta.verbose_name}.") from error
    require(request, need)
    return row
