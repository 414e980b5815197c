"""Sites, the people who work at them, and their API tokens."""

from __future__ import annotations

import unicodedata
from datetime import timedelta
from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models, transaction
from django.utils import timezone

from holter.accounts.roles import ACTIONS_OF_ROLE, Action, Role, action_of_permission

FIRST_SITE_NAME = "Main site"
UNUSED_TOKEN_ENDS_AFTER = timedelta(days=90)
_URI = RegexValidator(r"^[a-z][a-z0-9+.-]*:\S+\Z", "Give a URI, such as urn:oid:1.2.3.")


def fold_name(name: str) -> str:
    """The same for every case of a name, in any script. Databases disagree on that, so none is
    asked. By way of upper case, Turkish ı and İ both become i."""
    folded = unicodedata.normalize("NFKC", name).strip().upper().casefold()
    return unicodedata.normalize("NFKC", folded.replace("i\N{COMBINING DOT ABOVE}", "i"))


class Site(models.Model):
    """A clinic or department. Its patients are seen only by its own users."""

    name = models.CharField(max_length=100, unique=True)
    hl7_facility = models.CharField(
        "HL7 facility",
        max_length=100,
        blank=True,
        help_text="Messages with this in MSH-6 or MSH-4 are for this site. By default, its name.",
    )
    patient_id_authority = models.CharField(
        "authority of patient IDs",
        max_length=100,
        blank=True,
        help_text="If set, only an ID with this assigning authority in PID-3 is taken.",
    )
    patient_id_system = models.CharField(
        "FHIR system of patient IDs", max_length=200, blank=True, validators=[_URI]
    )
    accession_system = models.CharField(
        "FHIR system of accession numbers", max_length=200, blank=True, validators=[_URI]
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def facility(self) -> str:
        return self.hl7_facility or self.name

    def clean(self) -> None:
        if any(other.facility == self.facility for other in Site.objects.exclude(pk=self.pk)):
            raise ValidationError("Another site has that name or HL7 facility.")

    @classmethod
    def oldest(cls) -> Site:
        """The site of an install that has only one. It is made when first needed."""
        found = cls.objects.order_by("pk").first()
        return found or cls.objects.get_or_create(name=FIRST_SITE_NAME)[0]


class Users(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> User:
        if user := self.named(username or ""):
            return user
        raise User.DoesNotExist

    def named(self, name: str) -> User | None:
        """In any case. Among namesakes, the one whom release 0.2.0 took this spelling for."""
        found = self.filter(folded_name=fold_name(name).replace("\0", "?")).order_by("namesake")
        typed = User.normalize_username(name).encode().lower()  # bytes: only ASCII is lowered
        return min(found, key=lambda user: user.username.encode().lower() != typed, default=None)

    def create_user(self, username: str, password: str | None = None, **fields: Any) -> User:
        """Without a password the account can use only API tokens."""
        user = User(username=User.normalize_username(username), **fields)
        user.set_password(password)
        user.save(using=self._db)
        return user

    def create_superuser(self, username: str, password: str | None = None) -> User:
        """For `manage.py createsuperuser`. No account stands above the rules of site and role."""
        user = self.create_user(username, password, role=Role.ADMINISTRATOR)
        user.sites.add(Site.oldest())
        return user


class User(AbstractBaseUser):
    username = models.CharField(
        "user name", max_length=150, unique=True, validators=[UnicodeUsernameValidator()]
    )
    folded_name = models.TextField(default="", editable=False)
    # Above 0 only where release 0.2.0 allowed several accounts with one folded name.
    namesake = models.PositiveSmallIntegerField(default=0, editable=False)
    full_name = models.CharField(
        max_length=150, blank=True, help_text="As it is printed on signed reports."
    )
    role = models.CharField(max_length=20, choices=Role, default=Role.READ_ONLY)
    also_physician = models.BooleanField(
        "also a physician", default=False, help_text="Lets an administrator sign reports."
    )
    sites = models.ManyToManyField(Site, related_name="users")
    is_active = models.BooleanField(
        "active", default=True, help_text="Untick to end this account's logins and API tokens."
    )

    objects: ClassVar[Users] = Users()

    USERNAME_FIELD = "username"
    is_superuser = False
    keeps_tokens = False  # set it before saving a new password, which otherwise ends them

    class Meta:
        ordering = ["username"]
        constraints = [
            models.UniqueConstraint(fields=["folded_name", "namesake"], name="one_user_to_a_name")
        ]

    def __str__(self) -> str:
        return self.full_name or self.username

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.folded_name != (folded := fold_name(self.username)):
            self.folded_name, self.namesake = folded, 0
            if "username" in (fields := kwargs.get("update_fields") or ()):
                kwargs["update_fields"] = [*fields, "folded_name", "namesake"]
        # Django holds a new password in `_password` until it is saved, but not a rehashed one.
        ends_tokens = self.pk and vars(self).get("_password") and not self.keeps_tokens
        with transaction.atomic():
            super().save(*args, **kwargs)
            if ends_tokens:
                self.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())

    def clean(self) -> None:
        super().clean()
        if self._is_name_taken():
            raise ValidationError({"username": "This user name is taken."})
        if self.also_physician and self.role != Role.ADMINISTRATOR:
            raise ValidationError(
                {"also_physician": "This is for administrators. Others need the physician role."}
            )

    def get_full_name(self) -> str:
        return str(self)

    def may(self, action: Action) -> bool:
        granted = ACTIONS_OF_ROLE[Role(self.role)]
        if self.also_physician and self.role == Role.ADMINISTRATOR:
            granted |= ACTIONS_OF_ROLE[Role.PHYSICIAN]
        return self.is_active and action in granted

    @property
    def is_local(self) -> bool:
        """False if the OpenID provider logs them in. They then have no password, code or token."""
        return not hasattr(self, "provider_account")

    @property
    def can(self) -> dict[str, bool]:
        """For templates: `{% if user.can.sign %}`."""
        return {action.name.lower(): self.may(action) for action in Action}

    # The admin's questions, answered from the role. Every user may open it.

    @property
    def is_staff(self) -> bool:
        return self.is_active

    def has_perm(self, perm: str, obj: object = None) -> bool:
        return self.may(action_of_permission(perm))

    def has_module_perms(self, app_label: str) -> bool:
        return self.has_perm(f"{app_label}.view")

    def _is_name_taken(self) -> bool:
        """A namesake may keep their name, but not change its spelling to another's."""
        others = User.objects.exclude(pk=self.pk).filter(folded_name=fold_name(self.username))
        is_unchanged = User.objects.filter(pk=self.pk, username=self.username).exists()
        return not is_unchanged and others.exists()


class ProviderAccount(models.Model):
    """Whom the OpenID provider knows an account's owner as."""

    user = models.OneToOneField(User, models.CASCADE, related_name="provider_account")
    issuer = models.TextField()
    subject = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["issuer", "subject"], name="one_account_to_a_subject")
        ]

    def __str__(self) -> str:
        return f"Provider's account of user {self.user_id}"


class GroupAccess(models.Model):
    """What a group of the OpenID provider gives its members, from their next login."""

    group = models.CharField(max_length=255, help_text="Exactly as the provider sends it.")
    role = models.CharField(max_length=20, choices=Role)
    site = models.ForeignKey(Site, models.CASCADE, related_name="+")

    class Meta:
        verbose_name = "login group"
        ordering = ["group", "site"]
        constraints = [
            models.UniqueConstraint(fields=["group", "role", "site"], name="each_access_once")
        ]

    def __str__(self) -> str:
        return f"{self.group}: {self.role} at {self.site}"


class ApiToken(models.Model):
    """Only the SHA-256 of the secret is kept."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100, help_text="What it is for.")
    prefix = models.CharField("starts with", max_length=16, editable=False)
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField("created", auto_now_add=True)
    last_used_at = models.DateTimeField("last used", null=True, editable=False)
    revoked_at = models.DateTimeField("revoked", null=True, editable=False)

    class Meta:
        verbose_name = "API token"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    @property
    def works(self) -> bool:
        unused_for = timezone.now() - (self.last_used_at or self.created_at)
        return self.revoked_at is None and unused_for <= UNUSED_TOKEN_ENDS_AFTER
