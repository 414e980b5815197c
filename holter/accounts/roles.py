"""What each role may do. Which patients it may be done to is decided by site, in `access`."""

from enum import Enum

from django.db import models


class Action(Enum):
    """The value completes the sentence "Your role may not ..."."""

    VIEW = "view studies"
    UPLOAD = "upload recordings"
    EDIT = "edit studies or patients"
    SIGN = "sign reports"
    DELETE = "delete studies or patients"
    ADMINISTER = "manage users, sites or settings"


class Role(models.TextChoices):
    READ_ONLY = "read-only", "Read-only"
    TECHNICIAN = "technician", "Technician"
    PHYSICIAN = "physician", "Physician"
    ADMINISTRATOR = "administrator", "Administrator"


_TECHNICAL = frozenset({Action.VIEW, Action.UPLOAD, Action.EDIT})
ACTIONS_OF_ROLE = {
    Role.READ_ONLY: frozenset({Action.VIEW}),
    Role.TECHNICIAN: _TECHNICAL,
    Role.PHYSICIAN: _TECHNICAL | {Action.SIGN},
    Role.ADMINISTRATOR: _TECHNICAL | {Action.DELETE, Action.ADMINISTER},
}

_CLINICAL_APPS = {"studies", "review", "intake", "orders"}
_ACTION_OF_VERB = {"view": Action.VIEW, "add": Action.UPLOAD, "change": Action.EDIT}


def action_of_permission(permission: str) -> Action:
    """What a Django permission such as `studies.change_study` amounts to."""
    app, _, codename = permission.partition(".")
    if app not in _CLINICAL_APPS:
        return Action.ADMINISTER
    return _ACTION_OF_VERB.get(codename.partition("_")[0], Action.DELETE)
