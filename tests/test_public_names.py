"""The functions that docs/development.md lists keep their paths and arguments."""

import pickle
from datetime import date

from analysis.demo import write_demo


def test_the_steps_keep_their_paths_and_arguments(tmp_path):
    from analysis.export.summary import findings_json
    from analysis.findings import Findings, derive_findings
    from analysis.findings.headline import Headline
    from analysis.findings.triage import Triage
    from analysis.formats.opening import open_recordings
    from analysis.formats.options import ReadOptions
    from analysis.kinds import Kind
    from analysis.kinds.criteria import Colour
    from analysis.pipeline import analyse_chunk, assemble
    from analysis.report.context import EarlierStudy, ReportContext
    from analysis.report.document import render_report
    from analysis.rhythm.episode import Ruling
    from analysis.signal.chunks import chunk_count
    from analysis.signal.store import write_store
    from analysis.thresholds import Thresholds

    path = write_demo(tmp_path, 90)[0]
    (recording,) = open_recordings(path=path, scratch=tmp_path, options=ReadOptions())
    store = write_store(recording=recording, folder=tmp_path / "store", durable=False)
    indices = range(chunk_count(store=store))
    chunks = [analyse_chunk(store=store, index=at, backend="onnx", given=None) for at in indices]
    findings = derive_findings(
        reading=pickle.loads(pickle.dumps(assemble(chunks=chunks))),
        header=store.header,
        thresholds=Thresholds(),
        rulings=[Ruling(Kind.VF, 10, 20, True)],
        af_pieces={},
    )
    assert isinstance(findings, Findings) and isinstance(findings.triage, Triage)
    assert findings.triage.colour is Colour.RED
    assert findings_json(findings=findings)["conclusion"] == findings.conclusion
    context = ReportContext(earlier=(EarlierStudy(date(2024, 1, 1), Headline.of(findings)),))
    assert render_report(findings=findings, store=store, context=context).startswith(b"%PDF")
