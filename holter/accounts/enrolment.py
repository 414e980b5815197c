"""Adding and resetting accounts from the command line."""

from collections.abc import Sequence

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model

from analysis.errors import InputError
from holter.accounts import codes
from holter.accounts.models import Site, User, fold_name
from holter.accounts.roles import Role
from holter.audit.trail import Act, record


@transaction.atomic
def add_user(
    name: str, password: str | None, role: Role, full_name: str, site_names: Sequence[str]
) -> User:
    """With no password, the account can use only API tokens."""
    user = User(username=User.normalize_username(name), role=role, full_name=full_name)
    _set_password(user, password)
    _validate(user)
    if User.objects.named(user.username):
        raise InputError(f"There is already a user {name}. Choose another name, or give --reset.")
    user.save()
    user.sites.set([_site_named(each) for each in site_names] or [_only_site()])
    record(None, Act.ACCOUNT, detail=f"Added user {user.username} ({role}) by command")
    return user


@transaction.atomic
def reset_user(name: str, password: str | None, keep_tokens: bool = False) -> User:
    """With no password given, the old one, its one-time codes and the tokens stay."""
    user = User.objects.named(_encodable(name))
    if user is None:
        raise InputError(f"There is no user {name!r}. Leave out --reset to add one.")
    if not user.is_active:
        raise InputError(f"{user.username} is not active. Tick Active in the admin first.")
    if not user.is_local:
        raise InputError(f"{user.username} is of the OpenID provider. Add a local user instead.")
    if password is not None:
        user.keeps_tokens = keep_tokens
        _set_password(user, password)
        user.save(update_fields=["password"])
        codes.turn_off_codes(user)
    codes.unlock(user)
    record(None, Act.ACCOUNT, detail=f"Reset user {user.username} by command")
    return user


def _set_password(user: User, password: str | None) -> None:
    if password is not None:
        try:
            validate_password(_encodable(password), user)
        except ValidationError as error:
            raise InputError(f"{' '.join(error.messages)} Choose another.") from None
    user.set_password(password)


def _validate(row: Model) -> None:
    _encodable(str(row))
    try:
        row.clean_fields()
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        label = f"{row._meta.verbose_name}'s {field.replace('_', ' ')}"
        raise InputError(f"The {label} is not accepted. {messages[0]}") from None


def _encodable(text: str) -> str:
    if text != text.encode(errors="replace").decode():
        raise InputError("What was typed is not valid UTF-8. Check the terminal's encoding.")
    return text


def _site_named(name: str) -> Site:
    site = Site(name=name.strip())
    _validate(site)
    same = (each for each in Site.objects.all() if fold_name(each.name) == fold_name(site.name))
    known = min(same, key=lambda each: each.name != site.name, default=None)
    return known or Site.objects.create(name=site.name)


def _only_site() -> Site:
    if len(names := [site.name for site in Site.objects.all()]) > 1:
        raise InputError(f"There are several sites: {', '.join(names)}. Name one with --site.")
    return Site.oldest()
