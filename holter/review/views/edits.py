"""The dashboard's state, and the one address to which it sends every change."""

from typing import Annotated, Literal

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_GET, require_POST
from pydantic import Field, ValidationError

from analysis.edits.history import Move
from analysis.errors import InputError
from holter.accounts.access import Action, require, study_for
from holter.accounts.models import User
from holter.audit.trail import Act, record
from holter.results.revision import Revision, revision_of
from holter.review import editing, signing
from holter.review.commands import BeatCommand
from holter.review.log import ConflictError, revision_as_seen, unseen_changes
from holter.review.members import Message
from holter.review.models import Edit
from holter.review.report_commands import LONGEST_CONCLUSION, ReportCommand, typed_text
from holter.review.state import state_json
from holter.review.views.answers import NOT_READY, Json, malformed, refusal, reply
from holter.studies.models import Study

_FOR_PHYSICIANS = ("sign", "amend", "cancel_amendment", "set_colour")


class Plain(Message):
    command: Literal["undo", "redo", "reviewed", "to_review", "cancel_amendment"]


class Sign(Message):
    command: Literal["sign"]
    keep_conclusion: bool = False


class Amend(Message):
    command: Literal["amend"]
    reason: Annotated[str, typed_text(500, least=1)]


class AddSymptom(Message):
    command: Literal["add_diary"]
    time_s: float
    text: Annotated[str, typed_text(500, least=1)]
    by_clock: bool = True


class RemoveSymptom(Message):
    command: Literal["remove_diary"]
    id: int = Field(ge=0, lt=2**63)


class SetAside(Message):
    command: Literal["set_aside"]
    text: Annotated[str, typed_text(LONGEST_CONCLUSION, least=1)]


OtherCommand = Plain | Sign | Amend | AddSymptom | RemoveSymptom | SetAside


class Submission(Message):
    revision: str
    request_id: str = Field("", pattern=r"^[0-9a-z]{0,40}$")
    action: BeatCommand | ReportCommand | OtherCommand = Field(discriminator="command")


@require_GET
def state(request: HttpRequest, study_id: int) -> HttpResponse:
    """With `seen`, the tag that the page holds, it also says what has changed since."""
    study = study_for(request, study_id)
    if not study.is_ready:
        return refusal(409, NOT_READY)
    record(request, Act.VIEW, study)
    revision = revision_of(study)
    return reply(_state_since(revision, require(request), request.GET.get("seen", revision.tag)))


@require_POST
def submit(request: HttpRequest, study_id: int) -> HttpResponse:
    study, user = study_for(request, study_id, Action.EDIT), require(request)
    try:
        sent = Submission.model_validate_json(request.body)
        if sent.action.command in _FOR_PHYSICIANS:
            require(request, Action.SIGN)
        seen = revision_as_seen(study, sent.revision, sent.request_id)
        entry = _perform(seen, user, sent)
    except ValidationError as error:
        return malformed(error)
    except PermissionDenied as error:
        return refusal(403, str(error))
    except InputError as error:
        return refusal(400, str(error))
    except ConflictError:
        return _conflict(study_for(request, study_id), user, sent)
    act = Act.SIGN if entry.move == Move.SIGN else Act.EDIT
    record(request, act, study, detail=entry.summary)
    if entry.move in (Move.EDIT, Move.UNDO, Move.REDO):
        return reply(_state_since(seen.after(entry), user, sent.revision, entry))
    now = revision_of(study_for(request, study_id))  # the diary or the signature changed
    answer = _state_since(now, user, sent.revision, entry)
    if entry.move == Move.CANCEL and now.number == entry.number:
        answer["unseen"] = []  # what it put back is no news
    return reply(answer)


def _conflict(study: Study, user: User, sent: Submission) -> HttpResponse:
    if not study.is_ready:
        return refusal(409, "This study is being analysed again. Reload the page.")
    saved = study.edits.filter(author=user, request_id=sent.request_id).exclude(request_id="")
    entry = saved.first()
    now = _state_since(revision_of(study), user, sent.revision, entry)
    if entry:  # the answer to an earlier try was lost
        return reply(now)
    advice = "Look at the study as it is now, then make your change again."
    return refusal(409, " ".join([*now["unseen"], advice]), state=now)


def _state_since(revision: Revision, user: User, seen_tag: str, own: Edit | None = None) -> Json:
    told = {"unseen": unseen_changes(revision, seen_tag, own), "saved": own.summary if own else ""}
    return state_json(revision, user) | told


def _perform(revision: Revision, user: User, sent: Submission) -> Edit:
    match action := sent.action:
        case Plain(command="undo" | "redo"):
            return editing.take_back(revision, user, Move(action.command))
        case Plain(command="cancel_amendment"):
            return signing.cancel_amendment(revision, user)
        case Plain():
            return editing.mark_reviewed(revision, user, action.command == "reviewed")
        case Sign():
            return signing.sign(revision, user, action.keep_conclusion)
        case Amend():
            return signing.amend(revision, user, action.reason)
        case AddSymptom():
            return editing.add_symptom(revision, user, action.time_s, action.text, action.by_clock)
        case RemoveSymptom():
            return editing.remove_symptom(revision, user, action.id)
        case SetAside():
            return editing.set_aside(revision, user, action.text)
        case _:
            return editing.make_edit(revision, user, action)
