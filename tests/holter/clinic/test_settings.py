import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from analysis.report.context import Letterhead, Paper
from analysis.thresholds import Thresholds
from holter.audit.models import Event
from holter.clinic.current import current_letterhead, current_thresholds
from holter.clinic.models import ONLY_ROW, Clinic

PAGE = "/admin/clinic/clinic/1/change/"
FORM = {"name": "Test Clinic", "paper": "letter", **Thresholds().as_mapping()}


def picture(size=(2000, 1000), kind="JPEG", mode="CMYK"):
    content = io.BytesIO()
    Image.new(mode, size).save(content, kind)
    return SimpleUploadedFile("logo", content.getvalue())


def test_a_new_install_has_the_defaults(client_of, administrator):
    assert (current_thresholds(), current_letterhead(1)) == (Thresholds(), Letterhead())
    page = client_of(administrator).get("/admin/clinic/clinic/", follow=True)
    assert page.context["adminform"].form["red_pause_s"].value() == 6


def test_an_administrator_sets_thresholds_and_letterhead_and_is_audited(client_of, administrator):
    client_of(administrator).post(PAGE, FORM | {"pause_s": 2.5, "new_logo": picture()})
    letterhead = current_letterhead(1)
    assert current_thresholds() == Thresholds(pause_s=2.5)
    assert (letterhead.clinic_name, letterhead.paper) == ("Test Clinic", Paper.LETTER)
    assert Image.open(io.BytesIO(letterhead.logo)).size == (400, 200)
    assert Event.objects.filter(detail__contains="pause").exists()


def test_the_logo_stays_until_it_is_removed(client_of, administrator):
    client = client_of(administrator)
    client.post(PAGE, FORM | {"new_logo": picture()})
    client.post(PAGE, FORM)
    assert b"data:image/png" in client.get(PAGE).content
    client.post(PAGE, FORM | {"remove_logo": "on"})
    assert current_letterhead(1).logo == b""


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: {"pause_s": 5}, "“Pause: listed from” (5) must not be above"),
        (lambda: {"pause_s": 0}, "greater than or equal to 1"),
        (lambda: {"new_logo": SimpleUploadedFile("a.png", b"<svg/>")}, "PNG or JPEG file"),
        (lambda: {"new_logo": picture((5000, 5000), "PNG", "1")}, "too large"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(client_of, administrator, change, cause):
    assert cause in client_of(administrator).post(PAGE, FORM | change()).content.decode()
    assert current_letterhead(1).clinic_name == ""


def test_a_physician_cannot_change_the_settings(client_of, physician):
    assert client_of(physician).post(PAGE, FORM | {"pause_s": 2.5}).status_code == 403
    assert current_thresholds() == Thresholds()


def test_the_time_for_keeping_recordings_is_audited_with_its_value(client_of, administrator):
    client = client_of(administrator)
    for days in (0, 90, ""):
        client.post(PAGE, FORM | {"keep_recordings_days": days})
    events = Event.objects.filter(detail__startswith="Recordings").order_by("pk")
    assert [event.detail for event in events] == [
        "Recordings are kept for 90 days after signing",
        "Recordings are kept for good",
    ]


def test_a_site_with_a_letterhead_of_its_own_uses_it(administrator, client_of, site, other_site):
    Clinic(ONLY_ROW, name="The group").save()
    client, add = client_of(administrator), "/admin/clinic/siteletterhead/add/"
    for each in (site, other_site):  # the second is not theirs
        client.post(add, {"site": each.pk, "name": "Our ward", "paper": "letter"})
    assert current_letterhead(site.pk).clinic_name == "Our ward"
    assert current_letterhead(other_site.pk).clinic_name == "The group"
