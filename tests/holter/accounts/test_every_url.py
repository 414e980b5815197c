"""Every route of every app, by every method, as a stranger, as each role and as an outsider.

A new route is walked with no change here, and is held to the defaults: a login for all, any role
to GET, and a role that may edit for any other method. The tables below name the exceptions.
"""

import re
from dataclasses import dataclass
from fnmatch import fnmatch

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver
from django.utils.regex_helper import normalize

from holter.accounts.models import GroupAccess
from holter.accounts.roles import Action
from holter.accounts.tokens import issue_token
from holter.audit.models import Act, Event
from holter.audit.trail import record
from holter.clinic.models import ONLY_ROW, SiteLetterhead
from holter.intake import transfers
from holter.live.models import Stream
from holter.outbox.models import Delivery
from holter.results.revision import revision_of
from holter.results.worklist_row import update_worklist_row
from holter.studies.models import Study
from tests.holter.analysed import FILE_NAME, IDENTIFIER, NAME, analysed_study, sign

OPEN = [
    "/accounts/login/",
    "/accounts/setup/*",
    "/accounts/oidc/*",
    "/admin/login/",
    "/health",
    "/health/web",
]
# What the role must allow, by method and path. The first that fits decides.
NEEDS = {
    "* /accounts/*": Action.VIEW,
    "* /admin/accounts/*": Action.ADMINISTER,
    "* /admin/audit/*": Action.ADMINISTER,
    "* /admin/outbox/*": Action.ADMINISTER,
    "* /admin/clinic/*": Action.ADMINISTER,
    "* /admin/*/delete/": Action.DELETE,
    "* /admin/*/add/": Action.UPLOAD,
    "POST /admin/*/change/": Action.EDIT,
    "* /admin/*": Action.VIEW,  # a list takes POST for its actions, which have tests of their own
    "* /api/v1/uploads*": Action.UPLOAD,
    "* /upload/*": Action.UPLOAD,
    "* */supply/": Action.UPLOAD,
    "* /search": Action.VIEW,
    "* */move/": Action.EDIT,
    "* /api/v1/": Action.VIEW,
    "* /api/v1/nothing": Action.VIEW,
    "DELETE *": Action.DELETE,
    "GET *": Action.VIEW,
    "*": Action.EDIT,
}
# Where a role that is allowed may still be refused, since the admin offers it to no one.
CLOSED = [
    "* /admin/*/add/",
    "* /admin/*/delete/",
    "POST /admin/*/change/",
    "* /admin/autocomplete/",
]
# Enough for a request to get past the check of its form and reach the check of its user.
QUERIES = {
    "/api/*/signal": "?start_s=0&end_s=1",
    "/api/*/files/0": "?offset=0&sha256=0",
    "/studies/*/signal": "?start_s=0&length_s=1",
    "/studies/*/limit-beats": "?percent=10&early=1",
    "/studies/*/median-beat": "?time_s=30",
}
BODIES = {
    "POST /api/v1/streams": '{"patient_id": "new", "rate_hz": 200, "leads": ["II"]}',
    "POST /api/v1/streams/*/samples": '{"offset": 0, "samples": [[0]]}',
    "POST /api/v1/patients": '{"patient_id": "new"}',
    "POST /api/v1/uploads/*/study": '{"patient_id": "new"}',
    "POST /api/v1/uploads": '{"files": []}',
}
SITE, TOKEN = "Northern clinic", "Northern token"
SECRETS = [NAME, IDENTIFIER, FILE_NAME, SITE, "Test Physician", TOKEN]
BOOKKEEPING = ("django_session", "audit_event", 'accounts_apitoken" SET "last_used_at')


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    is_norths: bool  # it names something that belongs to the North site

    def __str__(self):
        return f"{self.method} {self.path}"

    def fits(self, patterns):
        return next((each for each in patterns if fnmatch(str(self), each)), None)


@dataclass(frozen=True)
class Outcome:
    answer: object
    text: str
    writes: list
    acts: list

    @property
    def status(self):
        return self.answer.status_code


def patterns_of(resolver, prefix=""):
    for each in resolver.url_patterns:
        regex = prefix + each.pattern.regex.pattern.removeprefix("^")
        yield from patterns_of(each, regex) if isinstance(each, URLResolver) else [regex]


class Walk:
    def __init__(self, site, physician, client_of):
        self.client_of = client_of
        site.name = SITE
        site.save()
        study = analysed_study(site)
        update_worklist_row(revision_of(study))
        sign(study, physician)
        Study.objects.create(patient=study.patient, assigned_to=physician)  # for the worklist
        record(physician, Act.SIGN, study)
        issue_token(physician, TOKEN)
        upload = transfers.begin(physician, [transfers.Announced(FILE_NAME, 1)]).key
        token = physician.tokens.get().pk
        stream = Stream.objects.create(patient=study.patient, rate_hz=200, leads=["II"])
        alert = stream.alerts.create(kind="vt", colour="red", start_s=0, end_s=1)
        order = study.patient.orders.create(accession="A1", placer_number="P1")
        self.norths = {
            **dict.fromkeys(["stream", "stream_id"], stream.pk),
            **dict.fromkeys(["alert", "alert_id"], alert.pk),
            **dict.fromkeys(["study", "study_id", "studies/study"], study.pk),
            **dict.fromkeys(["patient", "patient_id", "studies/patient"], study.patient_id),
            **dict.fromkeys(["token_id", "accounts/apitoken"], token),
            **dict.fromkeys(["upload", "key"], upload),
            **dict.fromkeys(["order", "order_id", "orders/order"], order.pk),
            "clinic/siteletterhead": SiteLetterhead.objects.create(site=site, name=SITE).pk,
            "accounts/groupaccess": GroupAccess.objects.create(
                group="g", role="physician", site=site
            ).pk,
            "outbox/delivery": Delivery.objects.create(
                channel="hl7", report=study.reports.get(), content={}
            ).pk,
            "accounts/user": physician.pk,
            "accounts/site": site.pk,
            "audit/event": Event.objects.get(act=Act.SIGN).pk,
            "review/report": study.reports.get().pk,
            "r/%(content_type_id)s": study.pk,
        }
        self.shared = {
            "app_label": "studies",
            "clinic/clinic": ONLY_ROW,
            "content_type_id": ContentType.objects.get_for_model(study).pk,
            "index": 0,
            "name": "episodes",
            "secret": "guess",
            "url": "nothing",
            "version": 1,
        }

    def paths(self):
        for regex in patterns_of(get_resolver()):
            [(form, names), *_] = normalize(regex.replace(".+", "nothing", regex.endswith(".+")))
            model = "/".join(form.split("/")[1:3])
            keys = {name: model if name in ("object_id", "id") else name for name in names}
            values = {name: (self.norths | self.shared)[key] for name, key in keys.items()}
            yield f"/{form % values}", any(key in self.norths for key in keys.values())

    def routes(self):
        # The API says which methods a path takes. A page is tried with all that any page takes.
        stranger = self.client_of(None)
        for path, is_norths in dict(self.paths()).items():
            methods = ["GET", "POST"] + ["PUT"] * path.startswith("/upload/")
            if path.startswith("/api/"):
                methods = stranger.options(path).get("Allow", "GET, POST").split(", ")
            yield from (Route(method, path, is_norths) for method in sorted({*methods} - {"HEAD"}))

    def as_user(self, user):
        """Each request is undone before the next."""
        client = self.client_of(user)
        client.raise_request_exception = False
        cookies = client.cookies.output(header="", attrs=[], sep=";")
        bearer = {"Authorization": f"Bearer {issue_token(user, 'walk')}"} if user else {}
        for route in self.routes():
            client.cookies.clear()
            client.cookies.load(cookies)
            with transaction.atomic():
                yield route, self.visit(client, route, bearer)
                transaction.set_rollback(True)

    def visit(self, client, route, headers):
        query = next((q for pattern, q in QUERIES.items() if fnmatch(route.path, pattern)), "")
        body, kind = BODIES.get(route.fits(BODIES), "{}"), "application/json"
        if str(route) == "POST /api/v1/studies":
            form = {"patient_id": "new", "files": SimpleUploadedFile("new.edf", b"new")}
            body, kind = encode_multipart(BOUNDARY, form), MULTIPART_CONTENT
        known = Event.objects.first().pk
        with CaptureQueriesContext(connection) as queries:
            answer = client.generic(route.method, route.path + query, body, kind, headers=headers)
        writes = [
            sql
            for sql in (each["sql"] for each in queries)
            if re.match("INSERT|UPDATE|DELETE", sql) and not any(t in sql for t in BOOKKEEPING)
        ]
        acts = list(Event.objects.filter(pk__gt=known).values_list("act", flat=True))
        return Outcome(answer, answer.content.decode(errors="replace"), writes, acts)


@pytest.fixture
def walk(site, physician, client_of):
    return Walk(site, physician, client_of)


def test_the_walk_reaches_the_pages_the_admin_and_the_api(walk):
    study = walk.norths["study"]
    assert {str(route) for route in walk.routes() if route.is_norths} >= {
        f"POST /studies/{study}/edits",
        f"GET /admin/studies/study/{study}/change/",
        f"DELETE /api/v1/studies/{study}",
    }


def test_a_stranger_is_asked_to_log_in_everywhere(walk):
    faults = []
    for route, seen in walk.as_user(None):
        is_asked = seen.status in (401, 405) or "/login/" in seen.answer.get("Location", "")
        if not (is_asked or any(fnmatch(route.path, each) for each in OPEN)):
            faults.append(f"{route}: {seen.status}")
        if seen.writes or any(secret in seen.text for secret in SECRETS):
            faults.append(f"{route}: tells or changes something")
    assert not faults, "\n".join(faults)


def test_a_user_of_another_site_sees_and_changes_nothing(walk, outsider):
    faults = []
    for route, seen in walk.as_user(outsider):
        # The admin answers for what is not there with a redirect within itself.
        is_refused = seen.status in (403, 404, 405) or fnmatch(
            seen.answer.get("Location", ""), "/admin/*"
        )
        if route.is_norths and (seen.writes or not is_refused):
            faults.append(f"{route}: {seen.status}")
        faults += [f"{route}: shows {secret}" for secret in SECRETS if secret in seen.text]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("role", ["reader", "technician", "physician", "administrator"])
def test_each_role_gets_what_it_may_and_no_more(walk, request, role):
    user, faults = request.getfixturevalue(role), []
    for route, seen in walk.as_user(user):
        if user.may(NEEDS[route.fits(NEEDS)]):
            is_right = seen.status not in (401, 403) or route.fits(CLOSED)
        else:
            is_refused = seen.status in (403, 404, 405) or "/admin/" in seen.answer.get(
                "Location", ""
            )
            is_right = is_refused and not seen.writes
        if not is_right:
            faults.append(f"{route}: {seen.status}")
        faults += [f"{route}: {fault}" for fault in lapses(route, seen)]
    assert not faults, "\n".join(faults)


def lapses(route, seen):
    """What every answer owes, whoever asks."""
    if seen.status >= 500 and route.path != "/health":  # with no worker it rightly says 503
        yield f"a fault: {seen.answer.exc_info and seen.answer.exc_info[1]!r}"
    is_file = "Content-Disposition" in seen.answer
    if is_file and Act.DOWNLOAD not in seen.acts:
        yield "a download that is not in the audit trail"
    if IDENTIFIER in seen.text and not seen.acts:
        yield "a view of a patient that is not in the audit trail"
    if any("studies_" in sql or "review_" in sql for sql in seen.writes) and not seen.acts:
        yield "a change that is not in the audit trail"
    if route.method == "GET" and any("otp_totp" not in sql for sql in seen.writes):
        yield "a GET that changes something"
    if not re.search("no-store|private", seen.answer.get("Cache-Control", "")):
        yield "may be kept by a shared cache"
    if seen.answer.get("Content-Type", "").startswith("text/html"):
        policy = seen.answer.get("Content-Security-Policy", "")
        if "default-src 'none'" not in policy or "unsafe" in policy:
            yield "no strict content security policy"
        if re.search(r"<script(?![^>]*(src=|/json))|<style|<\w[^>]* (style|on\w+)=", seen.text):
            yield "inline script or style, which the policy blocks"
