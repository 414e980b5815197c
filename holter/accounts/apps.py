from typing import Any

from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps
from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import pre_save


class AccountsConfig(AppConfig):
    default = True
    name = "holter.accounts"
    verbose_name = "Users and sites"

    def ready(self) -> None:
        from holter.accounts.middleware import note_login

        user_logged_in.connect(note_login)
        pre_save.connect(drop_request_contents, "axes.AccessAttempt")


def drop_request_contents(instance: Any, **signal: Any) -> None:
    """django-axes would keep each failed form, masking only the fields that it knows by name."""
    instance.get_data = instance.post_data = instance.path_info = ""


class AdminConfig(admin_apps.AdminConfig):
    """Stands for `django.contrib.admin` in INSTALLED_APPS."""

    default = False
    default_site = "holter.accounts.admin_site.HolterAdminSite"
