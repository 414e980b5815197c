"""The admin, with no door of its own: its login would skip the one-time code."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.decorators import method_decorator


class HolterAdminSite(admin.AdminSite):
    site_header = site_title = "Holter admin"
    index_template = "accounts/admin_index.html"
    index_title = "Records and settings"
    enable_nav_sidebar = False  # the list of studies needs the width

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        from holter.jobs.housekeeping import overdue_removals  # the models load after this module

        return super().index(request, {"overdue_deletions": overdue_removals().count()})

    @method_decorator(login_not_required)
    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(reverse("accounts:login", query=request.GET))

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("accounts:password")
