from django.apps import AppConfig
from django.db.models.signals import post_delete


class OperationsConfig(AppConfig):
    name = "holter.operations"

    def ready(self) -> None:
        from holter.operations.erasure import erase_on_commit

        post_delete.connect(erase_on_commit, "studies.Patient")
