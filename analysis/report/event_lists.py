"""The rhythms, the worst episodes, the doubtful stretches and the diary, as tables."""

from analysis.findings import Findings
from analysis.findings.diary import AFTER_S, BEFORE_S
from analysis.findings.phrases import capitalised, counted, duration, percent
from analysis.kinds import Gravity, Kind
from analysis.report.layout import Block, Column, figure, heading, note, table
from analysis.report.pen import Align
from analysis.report.strip_choice import MOST_DIARY_STRIPS
from analysis.report.typesetting import Typesetter
from analysis.rhythm.doubts import alert_kind, is_confirmed

_MOST_OF_KIND = {Gravity.GRAVE: 5, Gravity.NOTABLE: 3, Gravity.LESSER: 1}
_MOST_DOUBTS, _MOST_SYMPTOMS, _MOST_ALERTS = 20, 100, 200
_ALL_IN_EXPORTS = "All are in the JSON and CSV exports."


def rhythm_section(setter: Typesetter, findings: Findings) -> list[Block]:
    rows, beatless = [], {kind.record.rhythm for kind in Kind if not kind.record.has_beats}
    burdens = {kind.record.rhythm: burden for kind, burden in findings.burdens.items()}
    for name, spans in sorted(findings.rhythms.items(), key=lambda pair: -pair[1].total_s):
        burden, rate = burdens.get(name), findings.rhythm_rates[name]
        if total_s := (burden and burden.total_s) or spans.total_s:
            title = capitalised(name.words)
            title += ", too short for an episode" * bool(burden and not burden.total_s)
            share = percent(min(100 * total_s / findings.analysable_s, 100))
            rates = [None] * 3 if name in beatless else [rate.min_bpm, rate.mean_bpm, rate.max_bpm]
            rows.append([title, duration(total_s), share, *map(figure, rates)])
    columns = [Column("Rhythm", 70, Align.LEFT), Column("Time", 30), Column("Share", 20)]
    columns += [Column(f"{name} bpm", 20) for name in ("Min", "Mean", "Max")]
    remark = "Each moment of analysable time counts for the gravest rhythm in it. The time of AF"
    remark += " and flutter is that of their episodes, with any run or pause inside them."
    return [heading("Rhythms"), *table(setter, columns, rows), note(setter, remark)]


def episode_section(setter: Typesetter, findings: Findings) -> list[Block]:
    rows = []
    for kind in (kind for kind in Kind if not kind.record.has_burden):
        episodes = sorted(findings.of_kind(kind), key=lambda each: each.size, reverse=True)
        longest_of_subtype = {each.subtype: each for each in reversed(episodes)}.values()
        listed = [*episodes[: _MOST_OF_KIND[kind.record.gravity]], *longest_of_subtype]
        for at, each in enumerate(dict.fromkeys(listed)):
            named = [each.label, f"{len(episodes):,}" * (at == 0)]
            length = "at least " * each.open_ended + duration(each.duration_s)
            when = findings.clock.dated_time(each.start_s)
            figures = figure(each.beats), figure(each.mean_bpm), _chance(each.confidence)
            rows.append([*named, when, length, *figures])
    if not rows:
        return []
    columns = [Column("Finding", 65, Align.LEFT), Column("Found", 15), Column("Start", 40)]
    columns += [Column("Duration", 30), Column("Beats", 20), Column("Mean bpm", 20)]
    columns.append(Column("Confidence", 20))
    remark = f"The longest of each kind. {_ALL_IN_EXPORTS}"
    return [heading("Episodes"), *table(setter, columns, rows), note(setter, remark)]


def _chance(confidence: float) -> str:
    return f"{100 * confidence:.0f} %"


def alert_section(setter: Typesetter, findings: Findings) -> list[Block]:
    if not (alerts := findings.header.alerts):
        return []
    verdicts = {True: "confirmed", False: "not confirmed", None: ""}
    shown = sorted(alerts, key=lambda each: (each.colour != "red", not alert_kind(each)))
    rows = [
        [
            findings.clock.dated_time(each.start_s),
            each.colour,
            each.text,
            verdicts[is_confirmed(each, findings.episodes)],
        ]
        for each in sorted(shown[:_MOST_ALERTS], key=lambda each: each.start_s)
    ]
    columns = [Column("Start", 35, Align.LEFT, unbroken=True), Column("Colour", 15, Align.LEFT)]
    columns += [Column("Alert", 105, Align.LEFT), Column("In this report", 30, Align.LEFT)]
    remark = "These were raised while the signal arrived. One is confirmed if this report has an"
    remark += " episode of that kind there."
    if len(alerts) > len(rows):
        remark += f" The gravest {len(rows)} of {len(alerts):,} are shown. All are in the JSON."
    return [heading("Live alerts"), *table(setter, columns, rows), note(setter, remark)]


def doubt_section(setter: Typesetter, findings: Findings) -> list[Block]:
    if not findings.doubts:
        return []
    longest = sorted(findings.doubts, key=lambda each: -each.duration_s)[:_MOST_DOUBTS]
    rows = [
        [findings.clock.dated_time(each.start_s), each.label, duration(each.duration_s)]
        for each in sorted(longest, key=lambda each: each.start_s)
    ]
    columns = [
        Column("Start", 35, Align.LEFT),
        Column("Finding", 125, Align.LEFT),
        Column("Duration", 25),
    ]
    blocks = [heading("Possible findings, for a person to decide"), *table(setter, columns, rows)]
    if len(longest) < len(findings.doubts):
        total = counted(len(findings.doubts), "stretch")
        blocks.append(note(setter, f"The longest {len(longest)} of {total}. All are in the JSON."))
    return blocks


def diary_section(setter: Typesetter, findings: Findings) -> list[Block]:
    if not findings.diary:
        return []
    shown = sorted(findings.diary, key=lambda each: each.episode is None)[:_MOST_SYMPTOMS]
    rows = [
        [findings.clock.dated_time(each.time_s), each.text, each.rhythm, figure(each.bpm)]
        for each in sorted(shown, key=lambda each: each.time_s)
    ]
    columns = [Column("Time", 30, Align.LEFT, unbroken=True), Column("Entry", 65, Align.LEFT)]
    columns += [Column("Rhythm", 78, Align.LEFT), Column("bpm", 12)]
    remark = f"The rhythm is that from {BEFORE_S:g} s before an entry to {AFTER_S:g} s after it."
    if len(findings.diary) > MOST_DIARY_STRIPS:
        remark += f" The {MOST_DIARY_STRIPS} entries with the gravest rhythm have strips."
    if len(findings.diary) > len(shown):
        remark += f" {len(shown)} of {len(findings.diary):,} entries are shown. {_ALL_IN_EXPORTS}"
    return [heading("Diary"), *table(setter, columns, rows), note(setter, remark)]
