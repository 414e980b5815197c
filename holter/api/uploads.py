"""Large uploads, sent in checksummed pieces that survive a dropped connection."""

from typing import Any
from uuid import UUID

from django.http import Http404, HttpRequest, UnreadablePostError
from ninja import Field, Router, Schema, Status
from ninja.errors import HttpError

from holter.accounts.access import Action, require
from holter.api.fields import Strict, Whole
from holter.api.idempotency import made_before
from holter.api.patients import upload_site
from holter.api.studies import NewStudy, StudyOut, admit
from holter.intake import transfers
from holter.intake.uploads import received

router = Router(tags=["resumable uploads"])

_BYTES = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}


class AnnouncedFile(Strict):
    name: str
    size_bytes: Whole = Field(ge=0)
    sha256: str = Field(pattern="^[0-9a-fA-F]{64}$", description="Of the whole file.")


class NewUpload(Strict):
    files: list[AnnouncedFile]


class FileOut(AnnouncedFile):
    received_bytes: int = Field(description="The offset of the next piece.")


class UploadOut(Schema):
    id: UUID
    files: list[FileOut]


@router.post("/uploads", response={201: UploadOut})
def begin_upload(request: HttpRequest, new: NewUpload) -> Any:
    """Announce the files. What is left unfinished is removed after a week."""
    files = [transfers.Announced(**file.model_dump()) for file in new.files]
    return Status(201, _described(transfers.begin(require(request, Action.UPLOAD), files)))


@router.get("/uploads/{uuid:upload}", response=UploadOut)
def get_upload(request: HttpRequest, upload: UUID) -> Any:
    """How much has arrived, and so where to go on."""
    return _described(_own(request, upload))


@router.put("/uploads/{uuid:upload}/files/{int:index}", response=FileOut, openapi_extra=_BYTES)
def put_piece(request: HttpRequest, upload: UUID, index: int, offset: int, sha256: str) -> Any:
    """The body is at most 64 MB of file number `index` (from 0); `sha256` is the piece's own."""
    transfer = _own(request, upload)
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal():
        raise HttpError(411, "A piece needs a Content-Length header.")
    try:
        end = transfer.put(index, offset, request.read, int(length), f"sha256:{sha256.lower()}")
    except UnreadablePostError:
        raise HttpError(422, "The piece was cut short. Send it again.") from None
    return vars(transfer.files[index]) | {"received_bytes": end}


@router.post("/uploads/{uuid:upload}/study", response={201: StudyOut})
def finish_upload(request: HttpRequest, upload: UUID, new: NewStudy) -> Any:
    """Checks each file's SHA-256 and makes the study. Repeating this gives the same study."""
    site, key = upload_site(request, new.site), f"upload {upload}"
    try:
        with _own(request, upload).completed() as folder, received([folder]) as files:
            study = admit(request, key, site, new, files)
    except Http404:
        earlier = made_before(request, key)
        if earlier is None or new.patient_id not in (None, earlier.patient.identifier):
            raise
        study = earlier
    return Status(201, study)


@router.delete("/uploads/{uuid:upload}", response={204: None})
def discard_upload(request: HttpRequest, upload: UUID) -> Any:
    _own(request, upload).discard()
    return Status(204, None)


def _own(request: HttpRequest, key: UUID) -> transfers.Transfer:
    return transfers.transfer_of(require(request, Action.UPLOAD), key)


def _described(transfer: transfers.Transfer) -> dict[str, Any]:
    files = [
        vars(file) | {"received_bytes": transfer.received_bytes(index)}
        for index, file in enumerate(transfer.files)
    ]
    return {"id": transfer.key, "files": files}
