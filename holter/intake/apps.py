from functools import partial
from typing import Any

from django.apps import AppConfig
from django.db import transaction
from django.db.models.signals import post_delete


class IntakeConfig(AppConfig):
    name = "holter.intake"

    def ready(self) -> None:
        post_delete.connect(_discard_waiting_uploads, "studies.Patient")


def _discard_waiting_uploads(instance: Any, **signal: Any) -> None:
    from holter.intake.batches import discard_those_of  # it imports models, and every reader

    if not instance.is_merged:
        transaction.on_commit(partial(discard_those_of, instance))
