import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_sites_in_a_hospital"),
        ("clinic", "0002_retention"),
    ]

    operations = [
        migrations.AddField(
            model_name="clinic",
            name="phrases",
            field=models.TextField(
                blank=True,
                help_text="One a line. A reviewer inserts them with a key.",
                max_length=20000,
            ),
        ),
        migrations.CreateModel(
            name="SiteLetterhead",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=120)),
                ("address", models.CharField(blank=True, max_length=240)),
                ("logo", models.BinaryField(default=b"")),
                (
                    "paper",
                    models.CharField(
                        choices=[("a4", "A4"), ("letter", "Letter")], default="a4", max_length=8
                    ),
                ),
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="accounts.site",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
