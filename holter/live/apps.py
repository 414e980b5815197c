from django.apps import AppConfig
from django.db.models.signals import pre_delete


class LiveConfig(AppConfig):
    name = "holter.live"

    def ready(self) -> None:
        from holter.live import deletion

        pre_delete.connect(deletion.end_streams_of_patient, "studies.Patient")
        pre_delete.connect(deletion.lock_stream, "live.Stream")
