"""The account of someone whom the OpenID provider vouches for, with what their groups give."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count

from django.db import transaction

from analysis.formats.wording import tidy
from holter.accounts.models import GroupAccess, ProviderAccount, User
from holter.accounts.roles import Role
from holter.audit.trail import Act, record

_LONGEST_NAME = 140  # of the field's 150, leaving space for a number


@dataclass(frozen=True)
class Person:
    issuer: str
    subject: str
    user_name: str
    full_name: str
    groups: Collection[str]


@dataclass(frozen=True)
class _Access:
    role: Role = Role.READ_ONLY
    also_physician: bool = False
    site_ids: tuple[int, ...] = ()


@transaction.atomic
def account_of(person: Person) -> User | None:
    """None if their groups give nothing. An account that they had then loses all that it had.

    Only the issuer and the subject say whose account it is: a name can be reused, or chosen.
    """
    access = _access_of(person.groups)
    link = ProviderAccount.objects.filter(issuer=person.issuer, subject=person.subject).first()
    if link is None and not access.site_ids:
        return None
    user = link.user if link else _new_account(person)
    site_ids = tuple(user.sites.order_by("pk").values_list("pk", flat=True))
    if access != _Access(Role(user.role), user.also_physician, site_ids):
        given = f"{access.role}, sites {list(access.site_ids)}"
        record(None, Act.ACCOUNT, detail=f"Groups changed user {user.username} ({given})")
    user.role, user.also_physician = access.role, access.also_physician
    user.full_name = tidy(person.full_name, _LONGEST_NAME) or user.full_name
    user.save(update_fields=["role", "also_physician", "full_name"])
    user.sites.set(access.site_ids)
    return user if access.site_ids else None


def _access_of(groups: Collection[str]) -> _Access:
    """An account has one role. It is the highest, and holds only at the sites that give it."""
    roles_at: defaultdict[int, set[Role]] = defaultdict(set)
    for each in GroupAccess.objects.order_by("site_id"):
        if each.group in groups:
            roles_at[each.site_id].add(Role(each.role))
    ranks = {
        site_id: (max(map(list(Role).index, roles)), roles >= {Role.ADMINISTRATOR, Role.PHYSICIAN})
        for site_id, roles in roles_at.items()
    }
    if not ranks:
        return _Access()
    highest = max(ranks.values())
    site_ids = tuple(site_id for site_id, rank in ranks.items() if rank == highest)
    return _Access(list(Role)[highest[0]], highest[1], site_ids)


def _new_account(person: Person) -> User:
    stem = re.sub(r"[^\w.@+-]", "_", User.normalize_username(person.user_name))[:_LONGEST_NAME]
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    user = User.objects.create_user(next(name for name in names if not User.objects.named(name)))
    ProviderAccount.objects.create(user=user, issuer=person.issuer, subject=person.subject)
    return user
