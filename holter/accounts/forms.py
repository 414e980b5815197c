"""The forms by which people get in, and look after their own account."""

from typing import Any

from django import forms
from django.contrib.auth import authenticate
from django.contrib.auth.forms import AuthenticationForm, BaseUserCreationForm, PasswordChangeForm
from django.contrib.auth.signals import user_login_failed
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice

from holter.accounts import codes
from holter.accounts.access import require
from holter.accounts.models import User

PASSWORD_HELP = "At least 10 characters, not all digits, and not a common password."


def _code_field(**options: Any) -> forms.CharField:
    attributes = {"autocomplete": "one-time-code", "inputmode": "numeric"}
    widget = forms.TextInput(attributes)
    return forms.CharField(label="One-time code", max_length=16, widget=widget, **options)


class LoginForm(AuthenticationForm):
    code = _code_field(required=False, help_text="Only if you have set up codes.")

    # One message for every cause, so that it confirms neither a name nor a password.
    error_messages = {
        **AuthenticationForm.error_messages,
        "invalid_login": "The user name, password or one-time code is wrong.",
    }

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, label_suffix="", **options)

    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if not user.is_local:
            raise self.get_invalid_login_error()
        device = codes.active_device(user)
        if device and not codes.accepts(device, self.cleaned_data.get("code", "")):
            credentials = {"username": user.username}
            user_login_failed.send(__name__, credentials=credentials, request=self.request)
            raise self.get_invalid_login_error()


class FirstAccountForm(BaseUserCreationForm[User]):
    class Meta:
        model = User
        fields = ["username", "full_name", "also_physician"]
        labels = {"also_physician": "I am a physician, and will sign reports"}
        help_texts = {"also_physician": ""}

    field_order = ["username", "full_name", "password1", "password2", "also_physician"]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, label_suffix="", **options)
        self.fields["password1"].help_text = PASSWORD_HELP
        self.fields["password2"].help_text = ""
        self.fields["password2"].label = "Password again"


class PasswordConfirmedForm(forms.Form):
    """For changes that someone at an unattended screen must not be able to make."""

    password = forms.CharField(
        label="Your password",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, request: HttpRequest, **options: Any) -> None:
        self.request = request
        super().__init__(request.POST or None, label_suffix="", **options)

    def clean_password(self) -> str:
        return confirmed_password(self.request, self.cleaned_data["password"])


class TurnOnCodesForm(PasswordConfirmedForm):
    code = _code_field()

    def __init__(self, request: HttpRequest, device: TOTPDevice) -> None:
        self.device = device
        super().__init__(request)

    def clean_code(self) -> str:
        if not self.errors and not codes.accepts(self.device, self.cleaned_data["code"]):
            raise forms.ValidationError(
                "That code is wrong. Check the clock of your phone, and type the next one."
            )
        return str(self.cleaned_data["code"])


class NewTokenForm(PasswordConfirmedForm):
    name = forms.CharField(label="What is it for?", max_length=100)

    field_order = ["name", "password"]


class KeepTokensForm(forms.Form):
    """Put first among the bases of a form that sets the password of `user`."""

    user: Any
    keep_tokens = forms.BooleanField(
        label="Keep the API tokens",
        required=False,
        help_text="Otherwise they end, since whoever knew the old password may have made one.",
    )

    def clean_keep_tokens(self) -> bool:
        self.user.keeps_tokens = self.cleaned_data["keep_tokens"]
        return bool(self.user.keeps_tokens)


class OwnPasswordForm(KeepTokensForm, PasswordChangeForm):
    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        super().__init__(require(request), request.POST or None, label_suffix="")
        self.fields["new_password1"].help_text = PASSWORD_HELP
        self.fields["new_password2"].help_text = ""
        self.fields["new_password2"].label = "New password again"

    def clean_old_password(self) -> str:
        return confirmed_password(self.request, self.cleaned_data["old_password"])


def confirmed_password(request: HttpRequest, password: str) -> str:
    """Checked as a login is, so that wrong guesses are throttled and recorded here too."""
    if not authenticate(request, username=request.user.get_username(), password=password):
        raise forms.ValidationError("That is not your password.")
    return password
