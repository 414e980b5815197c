import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_unique_names_and_no_stored_forms"),
    ]

    operations = [
        migrations.AddField(
            model_name="site",
            name="accession_system",
            field=models.CharField(
                blank=True,
                max_length=200,
                validators=[
                    django.core.validators.RegexValidator(
                        "^[a-z][a-z0-9+.-]*:\\S+\\Z", "Give a URI, such as urn:oid:1.2.3."
                    )
                ],
                verbose_name="FHIR system of accession numbers",
            ),
        ),
        migrations.AddField(
            model_name="site",
            name="hl7_facility",
            field=models.CharField(
                blank=True,
                help_text="Messages with this in MSH-6 or MSH-4 are for this site. By default, its name.",
                max_length=100,
                verbose_name="HL7 facility",
            ),
        ),
        migrations.AddField(
            model_name="site",
            name="patient_id_authority",
            field=models.CharField(
                blank=True,
                help_text="If set, only an ID with this assigning authority in PID-3 is taken.",
                max_length=100,
                verbose_name="authority of patient IDs",
            ),
        ),
        migrations.AddField(
            model_name="site",
            name="patient_id_system",
            field=models.CharField(
                blank=True,
                max_length=200,
                validators=[
                    django.core.validators.RegexValidator(
                        "^[a-z][a-z0-9+.-]*:\\S+\\Z", "Give a URI, such as urn:oid:1.2.3."
                    )
                ],
                verbose_name="FHIR system of patient IDs",
            ),
        ),
    ]
