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
from holter.review import editing
from holter.review.commands import BeatCommand
from holter.review.members import Message
from holter.review.models import Edit
from holter.review.report_commands import ReportCommand, typed_text
from holter.review.state import state_json
from holter.review.views.answers import NOT_READY, malformed, refusal, reply


class Plain(Message):
    command: Literal["undo", "redo", "reviewed", "to_review"]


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


class RemoveSymptom(Message):
    command: Literal["remove_diary"]
    id: int = Field(ge=0, lt=2**63)


class Submission(Message):
    revision: str
    action: BeatCommand | ReportCommand | Plain | Sign | Amend | AddSymptom | RemoveSymptom = Field(
        discriminator="command"
    )


@require_GET
def state(request: HttpRequest, study_id: int) -> HttpResponse:
    study = study_for(request, study_id)
    if not study.is_ready:
        return refusal(409, NOT_READY)
    record(request, Act.VIEW, study)
    return reply(state_json(revision_of(study), require(request)))


@require_POST
def submit(request: HttpRequest, study_id: int) -> HttpResponse:
    study, user = study_for(request, study_id, Action.EDIT), require(request)
    try:
        sent = Submission.model_validate_json(request.body)
        if sent.action.command in ("sign", "amend", "set_colour"):
            require(request, Action.SIGN)
        seen = editing.revision_as_seen(study, sent.revision)
        entry = _perform(seen, user, sent)
    except ValidationError as error:
        return malformed(error)
    except PermissionDenied as error:
        return refusal(403, str(error))
    except InputError as error:
        return refusal(400, str(error))
    except editing.ConflictError as error:
        study.refresh_from_db()
        now = state_json(revision_of(study), user) if study.is_ready else None
        return refusal(409, str(error), state=now)
    act = Act.SIGN if entry.move == Move.SIGN else Act.EDIT
    record(request, act, study, detail=entry.summary)
    if entry.move not in (Move.EDIT, Move.UNDO, Move.REDO):  # the diary or the signature changed
        seen = revision_of(study)
    # Not the newest entry, which may already be another's that this user has not seen.
    return reply(state_json(seen.after(entry), user))


def _perform(revision: Revision, user: User, sent: Submission) -> Edit:
    match action := sent.action:
        case Plain(command="undo" | "redo"):
            return editing.take_back(revision, user, Move(action.command))
        case Sign():
            return editing.sign(revision, user, action.keep_conclusion)
        case Plain():
            return editing.mark_reviewed(revision, user, action.command == "reviewed")
        case Amend():
            return editing.amend(revision, user, action.reason)
        case AddSymptom():
            return editing.add_symptom(revision, user, action.time_s, action.text)
        case RemoveSymptom():
            return editing.remove_symptom(revision, user, action.id)
        case _:
            return editing.make_edit(revision, user, action)
