"""API tokens: issued once, kept as a hash, and revocable. One that is long unused ends."""

import hashlib
import secrets
from datetime import timedelta

from django.db import connection
from django.db.models import QuerySet
from django.utils import timezone

from holter.accounts.models import UNUSED_TOKEN_ENDS_AFTER, ApiToken, User

_MARK = "holter_"  # lets a secret scanner recognise a leaked token
_USE_NOTED_EVERY = timedelta(minutes=1)
# In SQL, since every live packet asks it, and the ORM takes longer to build it than all the rest.
_TOKEN_USER = """
    SELECT owner.*, token.id AS token_id, token.last_used_at >= %s AS is_noted
    FROM accounts_apitoken token JOIN accounts_user owner ON owner.id = token.user_id
    WHERE token.sha256 = %s AND token.revoked_at IS NULL AND owner.is_active
    AND COALESCE(token.last_used_at, token.created_at) >= %s"""


def issue_token(user: User, name: str) -> str:
    """Return the secret, which cannot be had again."""
    secret = _MARK + secrets.token_hex(24)
    user.tokens.create(name=name, prefix=secret[: len(_MARK) + 6], sha256=_digest(secret))
    return secret


def token_user(secret: str) -> User | None:
    now = timezone.now()
    noted_since = connection.ops.adapt_datetimefield_value(now - _USE_NOTED_EVERY)
    used_since = connection.ops.adapt_datetimefield_value(now - UNUSED_TOKEN_ENDS_AFTER)
    for user in User.objects.raw(_TOKEN_USER, [noted_since, _digest(secret), used_since]):
        if not vars(user)["is_noted"]:
            ApiToken.objects.filter(pk=vars(user)["token_id"]).update(last_used_at=now)
        return user
    return None


def revoke_tokens(tokens: QuerySet[ApiToken]) -> int:
    return tokens.filter(revoked_at=None).update(revoked_at=timezone.now())


def _digest(secret: str) -> str:
    # A fast hash is enough: the secret is 192 random bits, not a word that could be guessed.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
