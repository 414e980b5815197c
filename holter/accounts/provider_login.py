"""Logging in by OpenID Connect: the code flow, with PKCE. Authlib verifies the ID token."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import OAuth
from django.conf import settings
from django.contrib import auth
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_GET
from requests import RequestException

from analysis.formats.wording import tidy
from holter.accounts.provider_accounts import Person, account_of
from holter.accounts.provider_configuration import Provider
from holter.audit.trail import Act, record

_TIMEOUT_S = 10
_NEXT = "after_provider"
_AWAY = "The hospital’s login cannot be reached. Try again, or log in with a local account."
_NOT_VERIFIED = "The hospital’s login did not succeed. Try again, or tell your administrator."
_NO_GROUP = "None of your groups has access to Holter. Ask your administrator."
_CLOSED = "Your account in Holter has been closed. Ask your administrator."

log = logging.getLogger(__name__)


@login_not_required
@require_GET
def begin(request: HttpRequest) -> HttpResponse:
    provider = _provider()
    wanted = request.GET.get("next", "")
    request.session[_NEXT] = wanted if url_has_allowed_host_and_scheme(wanted, None) else ""
    site = settings.PUBLIC_URL or request.build_absolute_uri("/").rstrip("/")
    # Unless the provider asks again, the next person at a shared screen gets in with one click.
    prompt = {} if provider.reuses_login else {"prompt": "login"}
    try:
        onward: HttpResponse = _client(provider).authorize_redirect(
            request, site + reverse("accounts:provider_callback"), **prompt
        )
    except (RequestException, AuthlibBaseError) as error:
        return _failed(request, error)
    return onward


@login_not_required
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    try:
        person = _verified_person(request, _provider())
    except (RequestException, AuthlibBaseError) as error:
        return _failed(request, error)
    user = account_of(person)
    if user is None or not user.is_active:
        cause = "closed account" if user else "no group with access"
        record(request, Act.LOGIN_FAILED, detail=f"OpenID: {cause} ({tidy(person.user_name)})")
        return _refused(request, _CLOSED if user else _NO_GROUP, HTTPStatus.FORBIDDEN)
    wanted = request.session.pop(_NEXT, "")
    request.session.clear_expired()
    auth.login(request, user, settings.AUTHENTICATION_BACKENDS[-1])
    return redirect(wanted if wanted.startswith("/") else settings.LOGIN_REDIRECT_URL)


def _verified_person(request: HttpRequest, provider: Provider) -> Person:
    client = _client(provider)
    token = client.authorize_access_token(request)
    # Authlib puts the claims there only once it has verified them, if there is an ID token.
    if "id_token" not in token or not token["userinfo"]["sub"]:
        raise AuthlibBaseError("missing_id_token")
    claims = token["userinfo"]
    if not _groups(claims, provider.groups_claim) and "userinfo_endpoint" in client.server_metadata:
        claims = claims | client.userinfo(token=token)  # Authlib holds it to the same subject
    subject = str(claims["sub"])
    user_name = str(claims.get("preferred_username") or claims.get("email") or subject)
    groups = _groups(claims, provider.groups_claim)
    return Person(provider.issuer, subject, user_name, str(claims.get("name") or ""), groups)


def _groups(claims: Mapping[str, Any], name: str) -> set[str]:
    """A claim of that name, or else a path such as `realm_access.roles`."""
    found: Any = claims
    for step in [name] if name in claims else name.split("."):
        found = found.get(step) if isinstance(found, Mapping) else None
    groups = found if isinstance(found, list) else [found]
    return {group for group in groups if isinstance(group, str)}


def _client(provider: Provider) -> Any:
    """A new one each time, so that it has the provider's keys and addresses as they now are."""
    return OAuth().register(
        "provider",
        client_id=provider.client_id,
        client_secret=provider.client_secret,
        issuer=provider.issuer,
        server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": provider.scopes,
            "code_challenge_method": "S256",
            "default_timeout": _TIMEOUT_S,
            "trust_env": False,
            "verify": provider.ca_file or True,
            "proxies": {"https": provider.proxy} if provider.proxy else {},
        },
    )


def _provider() -> Provider:
    if not settings.OIDC_PROVIDER:
        raise Http404("No OpenID provider is set up.")
    return settings.OIDC_PROVIDER


def _failed(request: HttpRequest, error: Exception) -> HttpResponse:
    if not isinstance(error, AuthlibBaseError):
        log.warning("The OpenID provider cannot be used (%s).", type(error).__name__)
        return _refused(request, _AWAY, HTTPStatus.SERVICE_UNAVAILABLE)
    log.warning("An OpenID login was refused (%s).", tidy(str(error), 200))
    record(request, Act.LOGIN_FAILED, detail="OpenID: not verified")
    return _refused(request, _NOT_VERIFIED, HTTPStatus.FORBIDDEN)


def _refused(request: HttpRequest, message: str, status: HTTPStatus) -> HttpResponse:
    return render(request, "accounts/provider_refused.html", {"message": message}, status=status)
