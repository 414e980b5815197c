import json
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
from django.test import Client

from analysis.errors import InputError
from holter.accounts.enrolment import reset_user
from holter.accounts.models import GroupAccess, User
from holter.accounts.provider_configuration import Provider, provider_from_environment
from holter.audit.models import Event


@pytest.fixture(scope="module")
def provider(tmp_path_factory):
    """Its issuer."""
    program = Path(__file__).with_name("openid_provider.py")
    command = [sys.executable, program, tmp_path_factory.mktemp("provider")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        yield f"http://127.0.0.1:{int(process.stdout.readline())}/o"
        process.kill()


@pytest.fixture
def groups(provider, settings, site, other_site):
    settings.OIDC_PROVIDER = Provider(provider, "holter", "a secret")
    settings.PUBLIC_URL = "http://127.0.0.1"
    GroupAccess.objects.create(group="cardiology", role="physician", site=site)
    GroupAccess.objects.create(group="it", role="administrator", site=site)
    GroupAccess.objects.create(group="south", role="technician", site=other_site)


def way_back(client, claims, next_page=""):
    """Goes to the provider, and logs in there."""
    url = client.get("/accounts/oidc/", {"next": next_page})["Location"]
    with requests.Session() as browser:
        browser.trust_env = False
        form = {"claims": json.dumps({"sub": "s1"} | claims)}
        answer = browser.post(browser.get(url).url, form, allow_redirects=False)
        back = urlsplit(browser.send(answer.next, allow_redirects=False).headers["Location"])
    return f"{back.path}?{back.query}"


def log_in(**claims):
    client = Client()
    client.answer = client.get(way_back(client, claims))
    return client


def is_in(client):
    return client.get("/accounts/still-logged-in/").status_code == 204


def access():
    user = User.objects.get(provider_account__subject="s1")
    return user.role, user.also_physician, [site.name for site in user.sites.all()]


def test_a_changed_group_takes_effect_at_the_next_login(groups):
    first = log_in(groups=["cardiology"], name="Test Person", preferred_username="tp")
    assert is_in(first) and access() == ("physician", False, ["North"])
    assert User.objects.values_list("username", "full_name").get() == ("tp", "Test Person")
    assert is_in(log_in(groups="south"))
    assert access() == ("technician", False, ["South"])
    log_in(groups=["it", "cardiology"])
    assert access() == ("administrator", True, ["North"])
    assert not is_in(log_in(groups=[]))
    assert access() == ("read-only", False, [])


def test_a_role_at_one_site_is_not_carried_to_another(groups):
    log_in(groups=["cardiology", "south"])
    assert access() == ("physician", False, ["North"])


@pytest.mark.parametrize("claims", [{}, {"groups": ["canteen"]}, {"groups": "cardiology-guests"}])
def test_someone_with_no_mapped_group_gets_nothing(groups, claims):
    client = log_in(**claims)
    assert "None of your groups" in client.answer.text
    assert not is_in(client) and not User.objects.exists()
    assert Event.objects.get().act == "login_failed"


def test_no_account_is_joined_by_name_or_address(groups, administrator):
    same = {"preferred_username": "Administrator", "email": "same@example.org", "groups": ["south"]}
    for subject in ("s1", "s2"):
        assert is_in(log_in(sub=subject, **same))
    assert dict(User.objects.values_list("username", "role")) == {
        "administrator": "administrator",
        "Administrator-2": "technician",
        "Administrator-3": "technician",
    }


def test_a_closed_account_stays_closed(groups):
    log_in(groups=["cardiology"])
    User.objects.update(is_active=False)
    assert "has been closed" in log_in(groups=["cardiology"]).answer.text


def test_the_providers_accounts_get_no_password_or_token(
    groups, administrator, client_of, settings
):
    settings.REQUIRE_CODES = True
    client = log_in(groups=["cardiology"])
    assert client.get("/accounts/").status_code == 200
    for page in ("password", "codes", "tokens/new"):
        assert client.get(f"/accounts/{page}/").status_code == 403
    settings.REQUIRE_CODES = False
    page = f"/admin/accounts/user/{User.objects.named('s1').pk}"
    assert client_of(administrator).get(f"{page}/change/").status_code == 200
    assert client_of(administrator).get(f"{page}/password/").status_code == 403
    with pytest.raises(InputError, match="OpenID"):
        reset_user("s1", "eight loud curlews")


@pytest.mark.parametrize(
    "faults",
    [
        {"iss": "http://127.0.0.1/other"},
        {"aud": "other"},
        {"nonce": "other"},
        {"exp": 1},
        {"signature": 1},
    ],
)
def test_a_wrong_issuer_audience_nonce_or_signature_is_refused(groups, caplog, faults):
    client = log_in(groups=["cardiology"], faults=faults)
    assert client.answer.status_code == 403 and not is_in(client) and not User.objects.exists()
    [logged] = [each.getMessage() for each in caplog.records if "holter" in each.name]
    assert next(iter(faults)) in logged


def test_a_token_that_is_signed_again_with_nothing_wrong_is_accepted(groups):
    assert is_in(log_in(groups=["cardiology"], faults={"colour": "blue"}))


def test_groups_are_found_by_a_path_and_in_the_user_info(groups, settings):
    settings.OIDC_PROVIDER = replace(settings.OIDC_PROVIDER, groups_claim="realm.roles")
    assert is_in(log_in(realm={"roles": ["cardiology"]}, faults={"realm": None}))


def test_the_way_back_works_once_and_only_in_the_browser_that_set_out(groups):
    client, claims = Client(), {"groups": ["cardiology"]}
    back = way_back(client, claims, next_page="/ward/")
    assert Client().get(back).status_code == 403
    assert client.get(back)["Location"] == "/ward/"
    assert client.get(back).status_code == 403
    assert client.get(way_back(client, claims, next_page="//127.0.0.1:1/"))["Location"] == "/"


def test_a_local_administrator_gets_in_while_the_provider_is_down(
    settings, administrator, password, client
):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.OIDC_PROVIDER = Provider(f"http://127.0.0.1:{deaf.getsockname()[1]}", "a", "b")
        assert "cannot be reached" in client.get("/accounts/oidc/").text
        client.post("/accounts/login/", {"username": "administrator", "password": password})
    assert is_in(client)


@pytest.mark.parametrize(
    ("issuer", "cause"), [("http://login.invalid", "https"), ("https://login.invalid", "CLIENT_ID")]
)
def test_a_provider_that_cannot_work_is_refused_at_the_start(monkeypatch, issuer, cause):
    monkeypatch.setenv("HOLTER_OIDC_ISSUER", issuer)
    with pytest.raises(InputError, match=cause):
        provider_from_environment()


def test_a_browser_logs_in_through_the_provider(provider, new_server, page):
    server = new_server(
        HOLTER_OIDC_ISSUER=provider,
        HOLTER_OIDC_CLIENT_ID="holter",
        HOLTER_OIDC_CLIENT_SECRET="a secret",
    )
    server.add_user("local", "administrator")
    server.start(command="web")
    server.log_in(page, "local")
    page.goto(f"{server.url}/admin/accounts/groupaccess/add/")
    page.fill("[name=group]", "cardiology")
    page.select_option("[name=role]", "physician")
    page.select_option("[name=site]", label="Main site")
    page.click("[name=_save]")
    page.get_by_role("button", name="Log out").click()

    claims = {"sub": "s1", "groups": ["cardiology"], "name": "Test Person"}
    page.goto(f"{server.url}/accounts/")
    page.get_by_role("link", name="Log in with your hospital account").click()
    page.fill("[name=claims]", json.dumps(claims))
    page.get_by_role("button", name="Continue").click()
    page.wait_for_url(f"{server.url}/accounts/")
    shown = page.inner_text("main")
    assert all(text in shown for text in ("Test Person", "Physician", "Main site"))

    page.get_by_role("button", name="Log out").click()
    page.get_by_role("link", name="Log in with your hospital account").click()
    page.locator("[name=claims]").wait_for()  # the next person at this screen is asked
