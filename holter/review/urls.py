from django.urls import include, path

from holter.review.views import (
    actions,
    beats,
    downloads,
    edits,
    events,
    lists,
    measures,
    pages,
    signal,
)

app_name = "review"
_of_a_study = [
    path("", pages.study_page, name="study"),
    path("state", edits.state, name="state"),
    path("edits", edits.submit, name="edits"),
    path("signal", signal.signal, name="signal"),
    path("overlay", beats.overlay, name="overlay"),
    path("template-beats", beats.template_beats, name="template_beats"),
    path("unsure-beats", beats.unsure_beats, name="unsure_beats"),
    path("suggestion", beats.suggestion, name="suggestion"),
    path("prematurity", beats.prematurity_histogram, name="prematurity"),
    path("limit-beats", beats.limit_beats, name="limit_beats"),
    path("hours", measures.hours, name="hours"),
    path("intervals", measures.intervals, name="intervals"),
    path("median-beat", measures.median_beat, name="median_beat"),
    path("strips", measures.strips, name="strips"),
    path("wordings", measures.wordings, name="wordings"),
    path("events", events.events, name="events"),
    path("find-beat", signal.find_beat, name="find_beat"),
    path("report.pdf", downloads.report, name="report"),
    path("report-v<int:version>.pdf", downloads.signed_report, name="signed_report"),
    path("annotations.hol", downloads.annotations, name="annotations"),
    path("<slug:name>.csv", downloads.table, name="table"),
    path("cancel", actions.cancel, name="cancel"),
    path("retry", actions.retry, name="retry"),
    path("analyse-again", actions.analyse_again, name="analyse_again"),
    path("urgent", actions.urgent, name="urgent"),
    path("assign", actions.assign, name="assign"),
]
urlpatterns = [
    path("", lists.worklist_page, name="worklist"),
    path("worklist/rows", lists.worklist_rows, name="worklist_rows"),
    path("worklist/cohort.csv", lists.export, name="export"),
    path("search", lists.search, name="search"),
    path("patients/<int:patient_id>/", lists.patient_page, name="patient"),
    path("studies/<int:study_id>/", include(_of_a_study)),
]
