import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from holter.accounts.enrolment import reset_user
from holter.accounts.models import ApiToken
from holter.accounts.tokens import issue_token


def status_with(secret):
    return Client().get("/api/v1/sites", headers={"Authorization": f"Bearer {secret}"}).status_code


def test_a_token_is_shown_once_and_works_until_revoked(physician, password, client_of):
    client = client_of(physician)
    made = client.post("/accounts/tokens/new/", {"name": "<b>script</b>", "password": password})
    secret = re.search(r"holter_\w+", made.text).group()
    page = client.get("/accounts/").text
    assert secret not in page
    assert "<b>" not in page
    assert secret not in str(ApiToken.objects.values().get())
    assert status_with(secret) == 200
    client.post(f"/accounts/tokens/{ApiToken.objects.get().pk}/revoke/")
    assert status_with(secret) == 401


def test_an_unattended_screen_makes_no_token(physician, client_of):
    client_of(physician).post("/accounts/tokens/new/", {"name": "script", "password": "a guess"})
    assert not ApiToken.objects.exists()


def test_a_token_is_revoked_by_its_users_administrator_and_by_no_colleague(
    physician, technician, administrator, outsider, client_of
):
    secret, key = issue_token(physician, "script"), ApiToken.objects.get().pk
    action = {"action": "revoke", "_selected_action": key}
    assert client_of(technician).post(f"/accounts/tokens/{key}/revoke/").status_code == 404
    client_of(technician).post("/admin/accounts/apitoken/", action)
    client_of(outsider).post("/admin/accounts/apitoken/", action)
    assert status_with(secret) == 200
    client_of(administrator).post("/admin/accounts/apitoken/", action)
    assert status_with(secret) == 401


def test_a_token_ends_with_its_account(physician):
    secret = issue_token(physician, "script")
    physician.is_active = False
    physician.save()
    assert status_with(secret) == 401


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize("way", ["own page", "admin", "command"])
def test_a_new_password_ends_the_tokens_unless_they_are_kept(
    physician, administrator, password, client_of, way, keep
):
    secret, new = issue_token(physician, "script"), "eight loud curlews"
    form = dict.fromkeys(["new_password1", "new_password2", "password1", "password2"], new)
    form |= {"old_password": password} | ({"keep_tokens": "on"} if keep else {})
    if way == "command":
        reset_user("physician", new, keep)
    else:
        client = client_of(administrator if way == "admin" else physician)
        path = f"/admin/accounts/user/{physician.pk}" if way == "admin" else "/accounts"
        assert 'name="keep_tokens"' in client.get(f"{path}/password/").text
        assert client.post(f"{path}/password/", form).status_code == 302
    assert status_with(secret) == (200 if keep else 401)


def test_a_password_that_is_only_hashed_anew_keeps_the_tokens(physician, password, settings):
    secret, hashed = issue_token(physician, "script"), physician.password
    newer = "django.contrib.auth.hashers.ScryptPasswordHasher"
    settings.PASSWORD_HASHERS = [newer, *settings.PASSWORD_HASHERS]
    assert physician.check_password(password) and physician.password != hashed
    assert status_with(secret) == 200


@pytest.mark.parametrize(
    ("made_days_ago", "used_days_ago", "status"),
    [(89, None, 200), (91, None, 401), (400, 89, 200), (400, 91, 401)],
)
def test_a_token_unused_for_90_days_ends(physician, made_days_ago, used_days_ago, status):
    secret = issue_token(physician, "script")
    made, used = (n and timezone.now() - timedelta(days=n) for n in (made_days_ago, used_days_ago))
    ApiToken.objects.update(created_at=made, last_used_at=used)
    assert ApiToken.objects.get().works == (status == 200)
    assert status_with(secret) == status


@pytest.mark.parametrize("secret", ["", "holter_", "ünknown", "a b c"])
def test_what_is_no_token_gets_401(physician, secret):
    issue_token(physician, "script")
    assert status_with(secret) == 401


def test_a_token_opens_no_page_and_a_login_no_api_route(physician, client, client_of):
    bearer = {"Authorization": f"Bearer {issue_token(physician, 'script')}"}
    assert client.get("/accounts/", headers=bearer).status_code == 302
    assert client_of(physician).get("/api/v1/sites").status_code == 401
