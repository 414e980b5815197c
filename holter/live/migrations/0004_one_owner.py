from django.db import migrations, models
from django.db.models import Q


class Migration(migrations.Migration):
    dependencies = [("live", "0003_streams_follow_their_studies")]

    operations = [
        migrations.AddConstraint(
            "stream",
            models.CheckConstraint(
                condition=Q(patient__isnull=False, study=None, vacated_site=None)
                | Q(patient=None, study__isnull=False, vacated_site=None)
                | Q(patient=None, study=None, vacated_site__isnull=False),
                name="one_owner_of_a_stream",
            ),
        )
    ]
