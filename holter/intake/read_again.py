"""Gives a study what its file left open, and analyses it again, with no new upload."""

from collections.abc import Sequence
from contextlib import ExitStack

from django.db import transaction

from analysis.errors import InputError
from analysis.formats.options import ReadOptions
from analysis.formats.wording import listed
from holter import storage
from holter.intake.uploads import Source, Upload, gathered
from holter.jobs.lifecycle import analyse_again
from holter.studies.models import Failure, ReviewStatus, Study


def read_again(study: Study, options: ReadOptions, files: Sequence[Source] = ()) -> None:
    """`files` join those of the upload, which are never replaced."""
    with ExitStack() as stack:
        upload = stack.enter_context(gathered(files)) if files else None
        stack.enter_context(transaction.atomic())
        if study.failure == Failure.REPLACED:
            raise InputError(study.error)
        if not analyse_again(study, read_options=options.to_json()):
            raise InputError("The study is being analysed. Wait for it to end, or cancel it.")
        if study.review_status == ReviewStatus.SIGNED:
            raise InputError("The study is signed. To read its file another way, upload it anew.")
        if upload:
            _add_files(study, upload)


def _add_files(study: Study, upload: Upload) -> None:
    wanted = [f"{storage.UPLOAD}/{file.name}" for file in upload.files]
    if taken := study.files.filter(name__in=wanted):
        names = [file.name.removeprefix(f"{storage.UPLOAD}/") for file in taken]
        raise InputError(f"The study already has {listed(names)}. Choose “Replace the file”.")
    storage.store_upload(study.key, upload.folder, upload.files)
    storage.record_upload(study, upload.files)
