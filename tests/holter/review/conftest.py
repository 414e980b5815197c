import io

import pytest
from pypdf import PdfReader

from holter.results.revision import revision_of
from holter.results.worklist_row import update_worklist_row
from tests.holter.analysed import analysed_study, settle_identity


class Desk:
    """What the dashboard's script does, for one user in one study."""

    def __init__(self, client, study):
        self.client, self.url = client, f"/studies/{study.pk}/"
        self.state = self.get("state")

    def get(self, path, **query):
        response = self.client.get(self.url + path, query)
        assert response.status_code == 200, response.content
        return response.json()

    def look(self):
        self.state = self.get("state")
        return self.state

    def _post(self, command, request_id, fields):
        action = {"command": command, **fields}
        body = {"revision": self.state["revision"], "request_id": request_id, "action": action}
        return self.client.post(f"{self.url}edits", body, "application/json")

    def send(self, command, status=200, request_id="", **fields):
        response = self._post(command, request_id, fields)
        assert response.status_code == status, response.content
        if status == 200:
            self.state = response.json()
        return response.json()

    def attempt(self, command, **fields):
        """Its status. As on the page, a conflict brings the study as it now is."""
        response = self._post(command, "", fields)
        answer = response.json()
        self.state = answer if response.status_code == 200 else answer.get("state", self.state)
        return response.status_code

    def decide_due(self):
        while not self.state["locked"] and any(each["due"] for each in self.state["event_kinds"]):
            self.send("accept", event=self.event("due"))

    def sign(self, status=200):
        self.decide_due()
        return self.send("sign", status)

    def event(self, kind):
        found = self.get("events", kind=kind)["events"][0]
        return {name: found[name] for name in ("kind", "start_s", "end_s")}

    def template(self, letter):
        return next(each for each in self.state["templates"] if each["letter"] == letter)

    def pdf(self, name="report.pdf"):
        return self.client.get(self.url + name).content

    @property
    def headline(self):
        return self.state["headline"]


@pytest.fixture
def study(site):
    study = analysed_study(site)
    settle_identity(study)
    update_worklist_row(revision_of(study))
    return study


@pytest.fixture
def desk_of(client_of, study):
    return lambda user: Desk(client_of(user), study)


@pytest.fixture
def desk(desk_of, physician):
    return desk_of(physician)


@pytest.fixture(scope="session")
def words_of():
    """A PDF's text, with single spaces."""

    def read(content, pages=slice(None)):
        text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages[pages])
        return " ".join(text.split())

    return read
