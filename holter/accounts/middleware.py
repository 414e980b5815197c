"""Login on every page, and its end after a time without use."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth import logout, middleware
from django.contrib.auth.models import AnonymousUser
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import redirect
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin

from holter.accounts import codes
from holter.accounts.models import User

View = TypeVar("View", bound=Callable[..., HttpResponseBase])

LAST_ACTIVE = "last_active"
NEEDS_NO_CODE = "needs_no_code"  # a code was given, or the provider logged them in
_WARD_SEEN = "ward_seen"
RENEW_EVERY_S = 20  # so that paging through strips does not write to the database each time
_BEFORE_CODES = {
    "accounts:codes",
    "accounts:logout",
    "accounts:still_logged_in",
    "accounts:still_working",
}
_STRANGERS_BODY_BYTES = 64 << 10


def background(view: View) -> View:
    """Mark a view that pages call on a timer. Calling it does not keep a login alive."""
    view.is_background = True  # type: ignore[attr-defined]
    return view


def ward(view: View) -> View:
    """Mark a view of the ward. A ward that logged itself out would hide the next alert, so these
    views outlast the idle time. They keep no other view alive."""
    view.is_ward = True  # type: ignore[attr-defined]
    return view


def note_login(request: HttpRequest, user: User, **signal: Any) -> None:
    request.session[NEEDS_NO_CODE] = not user.is_local or codes.active_device(user) is not None
    request.session[LAST_ACTIVE] = int(time.time())


class LoginRequiredMiddleware(middleware.LoginRequiredMiddleware):
    """Sends a person to the login page. A script gets 401, which it cannot take for success."""

    def process_request(self, request: HttpRequest) -> Any:
        """The CSRF check comes first, and would spool a stranger's files to the disk.

        The API has no such check, and reads no body before it has seen a token.
        """
        length = request.headers.get("Content-Length", "")
        is_large = length.isdecimal() and int(length) > _STRANGERS_BODY_BYTES
        if is_large and not request.path.startswith("/api/") and not request.user.is_authenticated:
            return self.handle_no_permission(request, None)
        return None

    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        if request.headers.get("Sec-Fetch-Dest") == "empty":
            return JsonResponse({"detail": "You are logged out. Log in again."}, status=401)
        if request.method not in ("GET", "HEAD"):
            # The login must lead back to the form's page: its target may take nothing but POST.
            return redirect_to_login(request.headers.get("Referer", "/"))
        return super().handle_no_permission(request, view_func)


class IdleTimeoutMiddleware(MiddlewareMixin):
    """Django ends a session SESSION_COOKIE_AGE after its last change. Real use changes it, and so
    does an open ward. A session that only the ward has kept is a stranger's to every other view.
    """

    def process_view(self, request: HttpRequest, view: object, *arguments: object) -> None:
        if not request.user.is_authenticated:
            return
        now, is_ward = int(time.time()), getattr(view, "is_ward", False)
        if not is_ward and now - request.session.get(LAST_ACTIVE, 0) > settings.SESSION_COOKIE_AGE:
            request.user = AnonymousUser()
        elif not getattr(view, "is_background", False):
            key = _WARD_SEEN if is_ward else LAST_ACTIVE
            if now - request.session.get(key, 0) >= RENEW_EVERY_S:
                request.session[key] = now


class RequireCodesMiddleware(MiddlewareMixin):
    """Where codes are compulsory, a password alone opens only the page that sets them up."""

    def process_view(self, request: HttpRequest, view: object, *arguments: object) -> Any:
        user = request.user
        if not settings.REQUIRE_CODES or not isinstance(user, User):
            return None
        if request.session.get(NEEDS_NO_CODE) or not getattr(view, "login_required", True):
            return None
        if codes.active_device(user):  # set up since this login, perhaps by someone else
            logout(request)
            return redirect_to_login(request.get_full_path())
        is_allowed = request.resolver_match and request.resolver_match.view_name in _BEFORE_CODES
        return None if is_allowed else redirect("accounts:codes")


class NoStoreMiddleware(MiddlewareMixin):
    """Keeps patient data out of caches, and from the Back button after a logout."""

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        if "Cache-Control" not in response:
            add_never_cache_headers(response)
        return response
