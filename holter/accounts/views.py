"""Getting in, and one's own password, codes and tokens."""

from base64 import b32encode
from textwrap import wrap

import segno
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST, require_safe

from holter.accounts import codes, first_account, forms
from holter.accounts.access import require
from holter.accounts.middleware import NEEDS_NO_CODE, background, ward
from holter.accounts.models import Site, User
from holter.accounts.roles import Role
from holter.accounts.tokens import issue_token, revoke_tokens
from holter.audit.trail import Act, record


class LogIn(LoginView):
    template_name = "accounts/login.html"
    form_class = forms.LoginForm
    extra_context = {
        "no_accounts": first_account.is_awaited,
        "has_provider": lambda: bool(settings.OIDC_PROVIDER),
    }

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        self.request.session.clear_expired()  # everyone's; nothing else ever removes them
        return super().form_valid(form)


@login_not_required
@sensitive_post_parameters()
def set_up(request: HttpRequest, secret: str) -> HttpResponse:
    if not first_account.is_the_secret(secret):
        raise Http404
    form = forms.FirstAccountForm(request.POST or None, instance=User(role=Role.ADMINISTRATOR))
    with transaction.atomic():
        # The lock on the site makes two people who hold the link take turns.
        site = Site.objects.select_for_update().get(pk=Site.oldest().pk)
        if not first_account.is_awaited():
            messages.info(request, "That link has been used. Log in with your account.")
            return redirect("accounts:login")
        if not form.is_valid():
            return render(request, "accounts/setup.html", {"form": form})
        user = form.save()
        user.sites.add(site)
    auth.login(request, user, settings.AUTHENTICATION_BACKENDS[-1])
    record(request, Act.ACCOUNT, detail="Made the first account")
    return redirect(settings.LOGIN_REDIRECT_URL)


@require_safe
def account(request: HttpRequest) -> HttpResponse:
    user = require(request)
    context = {
        "has_codes": codes.active_device(user) is not None,
        "tokens": [token for token in user.tokens.all() if token.works],
        "requires_codes": settings.REQUIRE_CODES,
        "idle_minutes": settings.SESSION_COOKIE_AGE // 60,
    }
    return render(request, "accounts/account.html", context)


@sensitive_post_parameters()
def change_password(request: HttpRequest) -> HttpResponse:
    _local_user(request)
    form = forms.OwnPasswordForm(request)
    if not form.is_valid():
        return render(request, "accounts/password.html", {"form": form})
    auth.update_session_auth_hash(request, form.save())
    return _changed(request, "Changed own password", "Your password is changed.")


@sensitive_post_parameters()
def switch_codes(request: HttpRequest) -> HttpResponse:
    user = _local_user(request)
    return (_turn_codes_off if codes.active_device(user) else _turn_codes_on)(request, user)


def _turn_codes_on(request: HttpRequest, user: User) -> HttpResponse:
    device = codes.device_to_confirm(user)
    form = forms.TurnOnCodesForm(request, device)
    if form.is_valid():
        codes.confirm(device)
        request.session[NEEDS_NO_CODE] = True
        return _changed(request, "Turned one-time codes on", "Your next login will need a code.")
    context = {
        "form": form,
        "requires_codes": settings.REQUIRE_CODES,
        "picture": segno.make(device.config_url).svg_data_uri(scale=4, light="white"),
        "key": " ".join(wrap(b32encode(device.bin_key).decode(), 4)),
    }
    return render(request, "accounts/codes_on.html", context)


def _turn_codes_off(request: HttpRequest, user: User) -> HttpResponse:
    if settings.REQUIRE_CODES:
        raise PermissionDenied("Codes are compulsory here. For a new phone, ask an administrator.")
    form = forms.PasswordConfirmedForm(request)
    if not form.is_valid():
        return render(request, "accounts/codes_off.html", {"form": form})
    codes.turn_off_codes(user)
    return _changed(request, "Turned one-time codes off", "One-time codes are off.")


@sensitive_post_parameters()
def new_token(request: HttpRequest) -> HttpResponse:
    user = _local_user(request)
    form = forms.NewTokenForm(request)
    if not form.is_valid():
        return render(request, "accounts/new_token.html", {"form": form})
    secret = issue_token(user, form.cleaned_data["name"])
    record(request, Act.ACCOUNT, detail="Made an API token")
    return render(request, "accounts/token_made.html", {"secret": secret})


@require_POST
def revoke_token(request: HttpRequest, token_id: int) -> HttpResponse:
    own = require(request).tokens.filter(pk=token_id)
    token = get_object_or_404(own)
    revoke_tokens(own)
    return _changed(request, f"Revoked API token {token.prefix}", "The token is revoked.")


@background
@require_safe
def still_logged_in(request: HttpRequest) -> HttpResponse:
    """Open pages ask, so that they can leave the screen when the login ends."""
    return HttpResponse(status=204)


@ward
@require_safe
def still_on_ward(request: HttpRequest) -> HttpResponse:
    """The ward page asks this instead."""
    return HttpResponse(status=204)


@require_safe
def still_working(request: HttpRequest) -> HttpResponse:
    """Open pages report typing and clicking that makes no request of its own."""
    return HttpResponse(status=204)


def _local_user(request: HttpRequest) -> User:
    if not (user := require(request)).is_local:
        raise PermissionDenied("An account of the hospital’s login has no password, code or token.")
    return user


def _changed(request: HttpRequest, detail: str, message: str) -> HttpResponse:
    record(request, Act.ACCOUNT, detail=detail)
    messages.success(request, message)
    return redirect("accounts:account")
