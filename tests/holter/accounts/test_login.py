from datetime import timedelta
from types import SimpleNamespace

import pytest
from axes.models import AccessAttempt
from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError
from django.db.models import F
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from holter.accounts import middleware
from holter.accounts.models import User
from holter.audit.client import address

LOGIN, ACCOUNT = "/accounts/login/", "/accounts/"


def log_in(name, password, code="", **meta):
    client = Client(**meta)
    client.answer = client.post(LOGIN, {"username": name, "password": password, "code": code})
    return client


def is_in(client):
    return client.get("/accounts/still-logged-in/").status_code == 204


def test_the_right_password_logs_in_whatever_the_case_of_the_name(physician, password):
    assert is_in(log_in("Physician", password))
    assert not is_in(log_in("physician", password.upper()))


def test_an_inactive_user_is_out_at_once_and_stays_out(physician, password):
    client = log_in("physician", password)
    physician.is_active = False
    physician.save()
    assert not is_in(client)
    assert not is_in(log_in("physician", password))


def test_a_login_never_leads_on_to_another_host(physician, password, client):
    form = {"username": "physician", "password": password}
    assert client.post(f"{LOGIN}?next=//example.org/", form).url == "/"


def test_five_failures_in_any_spelling_lock_that_name_only(physician, technician, password):
    for name in ["physician", "PHYSICIAN", " Physician", "ｐhysician", "physiciaN"]:
        log_in(name, "wrong")
    locked = log_in("physician", password)
    assert locked.answer.status_code == 429
    assert b"15 minutes" in locked.answer.content
    assert not is_in(locked)
    assert is_in(log_in("technician", password))


def test_a_lock_ends_after_a_quarter_of_an_hour(physician, password):
    for _ in range(5):
        log_in("physician", "wrong")
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=16))
    assert is_in(log_in("physician", password))


def test_an_administrator_can_unlock(physician, administrator, password, client_of):
    for _ in range(5):
        log_in("physician", "wrong")
    action = {"action": "unlock", "_selected_action": physician.pk}
    client_of(administrator).post("/admin/accounts/user/", action)
    assert is_in(log_in("physician", password))


@pytest.mark.parametrize("behind_proxy", [False, True])
def test_a_client_cannot_choose_its_own_address(physician, password, settings, behind_proxy):
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if behind_proxy else None
    appended = ", 192.0.2.99" if behind_proxy else ""
    for number in range(5):
        log_in("physician", "wrong", HTTP_X_FORWARDED_FOR=f"192.0.2.{number}{appended}")
    assert not is_in(log_in("physician", password, HTTP_X_FORWARDED_FOR=f"192.0.2.7{appended}"))
    assert is_in(log_in("physician", password, HTTP_X_FORWARDED_FOR="192.0.2.8")) == behind_proxy


def wait_minutes(minutes, monkeypatch):
    Session.objects.update(expire_date=F("expire_date") - timedelta(minutes=minutes))
    now = middleware.time.time() + 60 * minutes
    monkeypatch.setattr(middleware, "time", SimpleNamespace(time=lambda: now))


@pytest.mark.parametrize(
    ("path", "stays"),
    [(ACCOUNT, True), ("/accounts/still-working/", True), ("/accounts/still-logged-in/", False)],
)
def test_only_real_use_puts_off_the_idle_timeout(physician, password, monkeypatch, path, stays):
    client = log_in("physician", password)
    wait_minutes(20, monkeypatch)
    assert client.get(path).status_code < 300
    wait_minutes(20, monkeypatch)
    assert is_in(client) == stays


def test_a_worklist_that_polls_for_progress_still_times_out(physician, password, monkeypatch):
    client = log_in("physician", password)
    wait_minutes(20, monkeypatch)
    assert client.get(reverse("intake:progress")).status_code == 200
    wait_minutes(11, monkeypatch)
    answer = client.get(reverse("intake:progress"), headers={"Sec-Fetch-Dest": "empty"})
    assert answer.status_code == 401


def test_an_open_ward_keeps_only_the_ward_past_the_idle_time(physician, password, monkeypatch):
    client = log_in("physician", password)
    for _ in range(4):
        wait_minutes(20, monkeypatch)
        assert client.get("/ward/tiles").status_code == 200
    assert client.get("/ward/").status_code == 200
    assert client.get("/accounts/still-on-ward/").status_code == 204
    for path in ["/", ACCOUNT, "/admin/", "/accounts/still-working/"]:
        assert "/login/" in client.get(path)["Location"]
    assert client.get("/api/v1/docs").status_code != 200
    client.post(LOGIN, {"username": "physician", "password": password})
    assert is_in(client)


def test_a_ward_that_is_closed_ends_with_the_idle_time(physician, password, monkeypatch):
    client = log_in("physician", password)
    wait_minutes(31, monkeypatch)
    assert client.get("/ward/tiles").status_code == 302


def test_where_codes_are_compulsory_a_password_opens_only_their_setup(
    physician, password, settings
):
    settings.REQUIRE_CODES = True
    client, other_browser = log_in("physician", password), log_in("physician", password)
    for path in ["/", "/ward/tiles", "/admin/", "/accounts/tokens/new/"]:
        assert client.get(path)["Location"] == "/accounts/codes/"
    assert "requires one-time codes" in client.get("/accounts/codes/").text
    client.post(
        "/accounts/codes/", {"password": password, "code": code_of(TOTPDevice.objects.get())}
    )
    assert client.get("/").status_code == 200
    assert "/login/" in other_browser.get("/")["Location"]
    assert client.post("/accounts/codes/", {"password": password}).status_code == 403


@pytest.fixture
def device(physician):
    return TOTPDevice.objects.create(user=physician, name="app")


def code_of(device):
    return f"{totp(device.bin_key):06d}"


def test_with_codes_on_the_password_alone_is_not_enough(device, password):
    assert not is_in(log_in("physician", password))


def test_a_code_logs_in_once(device, password):
    code = code_of(device)
    assert is_in(log_in("physician", password, f"{code[:3]} {code[3:]}"))
    assert not is_in(log_in("physician", password, code))


def test_wrong_codes_count_towards_the_lock(device, password):
    answers = [log_in("physician", password, "x").answer.status_code for _ in range(5)]
    assert answers == [200, 200, 200, 200, 429]


def test_the_admin_has_no_login_that_skips_the_code(device, password, client):
    answer = client.post("/admin/login/", {"username": "physician", "password": password})
    assert answer.url.startswith(LOGIN)
    assert not is_in(client)


def test_codes_count_only_once_one_has_been_typed_back(physician, password, client_of):
    client = client_of(physician)
    client.get("/accounts/codes/")
    assert is_in(log_in("physician", password))
    client.post(
        "/accounts/codes/", {"password": password, "code": code_of(TOTPDevice.objects.get())}
    )
    assert not is_in(log_in("physician", password))


def test_turning_codes_off_takes_the_password(device, physician, password, client_of):
    client = client_of(physician)
    client.post("/accounts/codes/", {"password": "wrong"})
    assert TOTPDevice.objects.exists()
    client.post("/accounts/codes/", {"password": password})
    assert is_in(log_in("physician", password))


def test_a_new_password_ends_every_other_login(physician, password):
    here, there = log_in("physician", password), log_in("physician", password)
    new = "nine loud starlings"
    form = {"old_password": password, "new_password1": new, "new_password2": new}
    here.post("/accounts/password/", form)
    assert (is_in(here), is_in(there), is_in(log_in("physician", new))) == (True, False, True)


@pytest.mark.parametrize("path", [LOGIN, "/upload/", "/api/v1/studies"])
def test_a_strangers_file_is_not_written_to_the_disk(db, path):
    client = Client(enforce_csrf_checks=True)
    client.get(LOGIN)
    answer = client.post(path, {"files": SimpleUploadedFile("day.edf", bytes(1 << 20))})
    assert answer.status_code in (302, 401)
    assert not hasattr(answer.wsgi_request, "_files")


def test_a_button_pressed_after_the_timeout_leads_back_to_its_page(physician, password, client):
    login = client.post("/accounts/logout/", headers={"Referer": "http://testserver/accounts/"}).url
    answer = client.post(login, {"username": "physician", "password": password})
    assert answer.url == "http://testserver/accounts/"


@pytest.mark.parametrize(
    ("forwarded", "expected"),
    [
        ("198.51.100.9, 192.0.2.7:51234", "192.0.2.7"),
        ("[2001:db8::7]:443", "2001:db8::7"),
        ("[2001:db8::7]", "2001:db8::7"),
        ("2001:db8::7", "2001:db8::7"),
        ("fe80::7%eth0", "fe80::7"),
        ("::ffff:192.0.2.7", "192.0.2.7"),
        ("unknown", None),
    ],
)
def test_a_proxy_may_write_the_address_with_a_port(rf, settings, forwarded, expected):
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    assert address(rf.get("/", headers={"X-Forwarded-For": forwarded})) == expected


@pytest.mark.parametrize(
    ("name", "other_case"),
    [("Özlem", "özlem"), ("İpek", "ipek"), ("ΟΔΟΣ", "οδος"), ("Groß", "GROSS")],
)
def test_a_name_in_any_script_is_one_account_in_any_case(db, password, name, other_case):
    User.objects.create_user(name, password)
    assert is_in(log_in(other_case, password))
    with pytest.raises(ValidationError, match="is taken"):
        User(username=other_case).clean()
    with pytest.raises(IntegrityError):
        User.objects.create_user(other_case)
