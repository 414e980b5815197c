from datetime import timedelta

import pytest
from django.contrib.admin.models import LogEntry
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from holter.audit import trail
from holter.audit.models import Act, Event
from holter.audit.trail import record
from tests.holter.analysed import IDENTIFIER, NAME, analysed_study


def told():
    return list(Event.objects.order_by("pk").values_list("username", "act"))


@pytest.mark.parametrize(
    "statement", ["UPDATE audit_event SET username = 'other'", "DELETE FROM audit_event"]
)
def test_the_database_itself_refuses_to_change_the_trail(physician, statement):
    record(physician, Act.SIGN)
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        connection.cursor().execute(statement)
    assert told() == [("physician", "sign")]


def test_logins_are_recorded_but_not_a_password_typed_as_a_name(client, physician, password):
    for name, typed in [(password, "x"), ("physician", "x"), ("physician", password)]:
        client.post("/accounts/login/", {"username": name, "password": typed})
    client.post("/accounts/logout/")
    acts = ["login_failed", "login", "logout"]
    assert told() == [("", "login_failed"), *(("physician", act) for act in acts)]
    assert Event.objects.first().address == "127.0.0.1"


def test_views_are_merged_for_five_minutes_and_downloads_never(physician, site, monkeypatch):
    study, other = analysed_study(site), analysed_study(site)
    for act, of in [(Act.VIEW, study), (Act.VIEW, other), (Act.DOWNLOAD, study)] * 2:
        record(physician, act, of)
    assert [act for _, act in told()] == ["view", "view", "download", "download"]
    later = timezone.now() + timedelta(minutes=6)
    monkeypatch.setattr(trail.timezone, "now", lambda: later)
    record(physician, Act.VIEW, study)
    assert len(told()) == 5


def test_the_trail_outlives_a_deleted_patient_and_does_not_name_them(
    administrator, site, client_of
):
    patient, client = analysed_study(site).patient, client_of(administrator)
    path = f"/admin/studies/patient/{patient.pk}"
    client.get(f"{path}/change/")
    client.post(f"{path}/delete/", {"post": "yes"})
    events = Event.objects.filter(patient_key=patient.pk).order_by("pk")
    assert [event.act for event in events] == ["view", "delete", "delete"]  # study, then patient
    kept = str([*Event.objects.values(), *LogEntry.objects.values()])
    assert NAME not in kept
    assert IDENTIFIER not in kept


def test_a_change_of_role_is_recorded(administrator, reader, site, client_of):
    form = {"username": "reader", "role": "physician", "sites": site.pk, "is_active": True}
    client_of(administrator).post(f"/admin/accounts/user/{reader.pk}/change/", form)
    event = Event.objects.first()
    assert (event.username, event.act) == ("administrator", "account")
    assert "user reader (physician" in event.detail


def test_an_administrator_reads_only_the_trail_of_their_sites(
    physician, administrator, outsider, site, client_of
):
    record(physician, Act.DOWNLOAD, analysed_study(site))
    client_of(physician)

    def names_read_by(user):
        page = client_of(user).get("/admin/audit/event/")
        return [event.username for event in page.context["cl"].result_list]

    assert names_read_by(administrator) == ["administrator", "physician", "physician"]
    assert names_read_by(outsider) == ["outsider"]
