import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("studies", "0003_accession_diary_and_replacement"),
    ]

    operations = [
        migrations.CreateModel(
            name="Order",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "accession",
                    models.CharField(
                        db_index=True, max_length=100, verbose_name="accession number"
                    ),
                ),
                (
                    "placer_number",
                    models.CharField(db_index=True, max_length=100, verbose_name="placer’s number"),
                ),
                ("procedure", models.CharField(blank=True, max_length=200)),
                ("indication", models.TextField(blank=True)),
                ("referrer", models.CharField(blank=True, max_length=200)),
                ("urgent", models.BooleanField(default=False)),
                (
                    "received_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="received"
                    ),
                ),
                ("scheduled_at", models.DateTimeField(null=True, verbose_name="scheduled")),
                ("cancelled_at", models.DateTimeField(null=True, verbose_name="cancelled")),
                ("hl7_fields", models.JSONField(default=dict, editable=False)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="orders",
                        to="studies.patient",
                    ),
                ),
                (
                    "study",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="studies.study",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("cancelled_at", None), ("study", None)),
                        fields=["-urgent", "id"],
                        name="open_orders",
                    )
                ],
            },
        ),
    ]
