from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial"), ("live", "0001_initial")]

    operations = [
        migrations.AddField("stream", "in_file", models.JSONField(default=dict)),
        migrations.AddField("stream", "jumps", models.JSONField(default=list)),
        migrations.AddField("stream", "length", models.BigIntegerField(default=0)),
        migrations.AddField(
            "stream",
            "vacated_site",
            models.ForeignKey("accounts.site", models.CASCADE, null=True, related_name="+"),
        ),
        migrations.AlterField(
            "stream",
            "patient",
            models.ForeignKey(
                "studies.patient", models.DO_NOTHING, null=True, related_name="streams"
            ),
        ),
    ]
