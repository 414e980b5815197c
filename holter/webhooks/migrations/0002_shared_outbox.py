from typing import Any

from django.db import migrations


def move_deliveries(apps: Any, editor: Any) -> None:
    alias, shared = editor.connection.alias, apps.get_model("outbox", "Delivery")
    for row in apps.get_model("webhooks", "Delivery").objects.using(alias):
        shared.objects.using(alias).create(
            key=row.key,
            channel="webhook",
            content={"event": row.event, **row.fields},
            created_at=row.created_at,
            attempts=row.attempts,
            not_before=row.not_before,
        )


class Migration(migrations.Migration):
    dependencies = [("webhooks", "0001_initial"), ("outbox", "0001_initial")]

    operations = [migrations.RunPython(move_deliveries), migrations.DeleteModel("Delivery")]
