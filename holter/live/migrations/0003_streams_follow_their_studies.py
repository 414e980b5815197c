"""By itself, since PostgreSQL cannot alter a table in the transaction that changed its rows."""

from typing import Any

from django.db import migrations
from django.db.models import F


def fill_in(apps: Any, schema_editor: Any) -> None:
    streams = apps.get_model("live", "Stream").objects.using(schema_editor.connection.alias)
    streams.update(length=F("received"))
    streams.filter(study__isnull=False).update(patient=None)


class Migration(migrations.Migration):
    dependencies = [("live", "0002_owner_and_position")]

    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]
