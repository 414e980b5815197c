from analysis.demo import write_demo
from holter.operations import upgrades
from holter.studies.models import Job, ReviewStatus, Study, Triage
from tests.holter.analysed import analysed_study
from tests.services import wait_for


def test_unsigned_studies_are_refreshed_once_for_each_change_of_weights(site, monkeypatch):
    unsigned, signed = analysed_study(site), analysed_study(site)
    Study.objects.filter(pk=signed.pk).update(review_status=ReviewStatus.SIGNED)

    def refreshed_with(weights):
        monkeypatch.setattr(upgrades, "model_name", lambda: weights)
        Job.objects.all().delete()
        upgrades.refresh_after_upgrade()
        return list(Job.objects.values_list("study", flat=True))

    assert [refreshed_with(each) for each in ("a", "a", "b")] == [[unsigned.pk], [], [unsigned.pk]]


def test_the_worklist_loses_an_earlier_releases_green_with_no_study_opened(new_server, tmp_path):
    server = new_server()
    server.add_user("physician", "physician")
    server.start("--workers", 1)
    study_id = server.upload(write_demo(tmp_path, 300))
    server.wait(study_id)
    colour = server.study(study_id)["triage"]
    assert colour != "green"
    server.process.terminate()
    server.process.wait(60)

    server.sql(f"UPDATE studies_study SET triage = {Triage.GREEN.value}")
    (server.data / upgrades.RELEASE_FILE).unlink()
    server.start("--workers", 1)
    wait_for(lambda: server.study(study_id)["triage"] == colour, "the triage to be derived again")
