"""Users, sites and tokens in the admin. An administrator reaches no further than their sites."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import AdminPasswordChangeForm, BaseUserCreationForm
from django.contrib.auth.models import Group
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest
from django_otp.plugins.otp_totp import admin as _totp_admin  # noqa: F401  (unregistered below)
from django_otp.plugins.otp_totp.models import TOTPDevice

from holter.accounts import codes
from holter.accounts.access import require, visible_sites, visible_users
from holter.accounts.forms import KeepTokensForm
from holter.accounts.models import ApiToken, GroupAccess, Site, User
from holter.accounts.site_admin import OwnSitesOnly
from holter.accounts.tokens import revoke_tokens
from holter.audit.audited_admin import Audited
from holter.audit.trail import Act, record

# Roles stand in for groups, and no one but its owner may see the key behind one-time codes.
admin.site.unregister([Group, TOTPDevice])


class NewUserForm(BaseUserCreationForm[User]):
    class Meta:
        model = User
        fields = ["username"]


class NewPasswordForm(KeepTokensForm, AdminPasswordChangeForm):  # type: ignore[type-arg]
    """Without Django's choice of no password: an account is closed by unticking "active"."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields.pop("usable_password", None)
        self.fields["password1"].required = self.fields["password2"].required = True


@admin.register(User)
class UserAdmin(Audited, auth_admin.UserAdmin[User]):
    add_form = NewUserForm
    change_password_form = NewPasswordForm
    change_user_password_template = "accounts/admin_password.html"
    list_display = [
        "username",
        "full_name",
        "role",
        "signs",
        "is_local",
        "has_codes",
        "is_active",
        "last_login",
    ]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "full_name"]
    list_select_related = ["provider_account"]
    filter_horizontal = ()
    actions = ["unlock", "turn_off_codes"]
    _ACCESS = ("role", "also_physician", "sites")
    fieldsets = [
        (None, {"fields": ["username", "full_name", "password"]}),
        ("Access", {"fields": [*_ACCESS, "is_active"]}),
    ]
    add_fieldsets = (
        (None, {"fields": ["username", "full_name", "password1", "password2"]}),
        ("Access", {"fields": _ACCESS}),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        devices = TOTPDevice.objects.filter(user=OuterRef("pk"), confirmed=True)
        return visible_users(request.user).annotate(has_codes=Exists(devices))

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        """No one can demote or close their own account, so an administrator always remains."""
        own = ["role", "sites", "is_active"] if obj == request.user else []
        return own if obj is None or obj.is_local else [*own, "full_name", *self._ACCESS]

    def get_fieldsets(self, request: HttpRequest, obj: User | None = None) -> Any:
        if obj is None or obj.is_local:
            return super().get_fieldsets(request, obj)
        note = "The hospital’s login sets the name, the role and the sites at each login."
        names = (None, {"fields": ["username", "full_name"], "description": note})
        return [names, self.fieldsets[1]]

    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> Any:
        if (user := self.get_object(request, id)) and not user.is_local:
            raise PermissionDenied("This account is of the hospital’s login, and has no password.")
        return super().user_change_password(request, id, form_url)

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False  # signatures and the audit trail name them

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        sites = visible_sites(request.user)
        initial = list(sites) if len(sites) == 1 else None
        return db_field.formfield(
            queryset=sites, initial=initial, widget=forms.CheckboxSelectMultiple
        )

    @admin.display(boolean=True)
    def signs(self, user: User) -> bool:
        return user.can["sign"]

    @admin.display(boolean=True, description="local")
    def is_local(self, user: User) -> bool:
        return user.is_local

    @admin.display(boolean=True, description="one-time codes")
    def has_codes(self, user: Any) -> bool:
        return bool(user.has_codes)

    @admin.action(description="Unlock after failed logins", permissions=["change"])
    def unlock(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            codes.unlock(user)
            record(request, Act.ACCOUNT, detail=f"Unlocked {user.username}")
        self.message_user(request, "They can try to log in again.")

    @admin.action(description="Turn off one-time codes (lost phone)", permissions=["change"])
    def turn_off_codes(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            codes.turn_off_codes(user)
            record(request, Act.ACCOUNT, detail=f"Turned off one-time codes of {user.username}")
        self.message_user(request, "They can log in with their password alone.")


@admin.register(Site)
class SiteAdmin(Audited):
    list_display = ["name", "id", "hl7_facility"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Site]:
        return visible_sites(request.user)

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        obj.users.add(require(request))

    def has_delete_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        return False  # the audit trail names it


@admin.register(GroupAccess)
class GroupAccessAdmin(OwnSitesOnly, Audited):
    list_display = ["group", "role", "site"]

    def log_addition(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        record(request, Act.ACCOUNT, detail=f"Added login group {obj}")

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        record(request, Act.ACCOUNT, detail=f"Changed login group {obj.pk} to {obj}")

    def log_deletions(self, request: HttpRequest, queryset: Any) -> list[Any]:
        for access in queryset:
            record(request, Act.ACCOUNT, detail=f"Deleted login group {access}")
        return []


@admin.register(ApiToken)
class ApiTokenAdmin(Audited):
    list_display = ["name", "user", "prefix", "works", "created_at", "last_used_at", "revoked_at"]
    readonly_fields = ["user", "prefix", "created_at", "last_used_at", "revoked_at"]
    list_select_related = ["user"]
    actions = ["revoke"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[ApiToken]:
        return ApiToken.objects.filter(user__in=visible_users(request.user))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: ApiToken | None = None) -> bool:
        return False

    @admin.display(boolean=True)
    def works(self, token: ApiToken) -> bool:
        return token.works

    @admin.action(description="Revoke", permissions=["change"])
    def revoke(self, request: HttpRequest, tokens: QuerySet[ApiToken]) -> None:
        for token in tokens.filter(revoked_at=None):
            record(request, Act.ACCOUNT, detail=f"Revoked API token {token.prefix}")
        self.message_user(request, f"Tokens revoked: {revoke_tokens(tokens)}.")
