"""A study's findings as they now stand, with the reviewer's edits applied."""

from analysis.edits.reviewed import Reviewed, review
from analysis.findings import Findings
from holter import storage
from holter.results.loaded_analysis import load_analysis, store_af_pieces
from holter.results.locked_cache import locked_cache
from holter.results.revision import Revision, revision_of
from holter.results.snapshot import FORMAT_VERSION, Snapshot
from holter.studies.models import Study


def current_findings(study: Study) -> Findings:
    return reviewed(revision_of(study)).findings


@locked_cache(1)
def reviewed(revision: Revision) -> Reviewed:
    """What signing, the report and the exports read."""
    machine = load_analysis(revision.study)
    pieces, is_first = machine.af_pieces, not machine.af_pieces
    result = review(machine.reading, revision.steps(), revision.header, revision.thresholds, pieces)
    if is_first:
        store_af_pieces(revision.study, dict(pieces))
    return result


@locked_cache(6)
def snapshot_of(revision: Revision) -> Snapshot:
    """What the dashboard reads. One process derives it and stores it for the others."""
    name = f"snapshot-{FORMAT_VERSION}-{revision.findings_tag}.npz"
    if stored := storage.read_cache(revision.study, name):
        return Snapshot.from_bytes(stored)
    snapshot = Snapshot.of(reviewed(revision))
    storage.clear_cache(revision.study, "snapshot-*")
    storage.write_cache(revision.study, name, snapshot.to_bytes())
    return snapshot
