from django.apps import AppConfig
from django.db.models.signals import post_delete, post_save


class OrdersConfig(AppConfig):
    name = "holter.orders"

    def ready(self) -> None:
        from holter.orders.matching import study_changed

        post_save.connect(study_changed, "studies.Study")
        post_delete.connect(study_changed, "studies.Study")
