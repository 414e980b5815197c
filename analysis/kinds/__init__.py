"""Every kind of episode, with all that the product says and does about it.

Triage, the conclusion, the exports, the PDF and the dashboard read this table and name no kinds of
their own. A new kind needs a member of Kind, a record here, and its detector in analysis/rhythm.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from functools import cached_property

from analysis.kinds import criteria
from analysis.kinds.criteria import Criterion
from analysis.kinds.rhythm_names import RhythmName, Subtype
from analysis.reading.beats import BeatClass


class Kind(StrEnum):
    """Gravest first."""

    VF = "vf"
    VT = "vt"
    AV_BLOCK_3 = "av_block_3"
    PAUSE = "pause"
    AV_BLOCK_2 = "av_block_2"
    LOSS_OF_CAPTURE = "loss_of_capture"
    AF = "af"
    FLUTTER = "flutter"
    SVT = "svt"
    IDIOVENTRICULAR = "idioventricular"
    JUNCTIONAL = "junctional"
    S_RUN = "s_run"
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    V_BIGEMINY = "v_bigeminy"
    V_TRIGEMINY = "v_trigeminy"
    S_BIGEMINY = "s_bigeminy"
    S_TRIGEMINY = "s_trigeminy"

    @cached_property
    def record(self) -> KindRecord:
        return RECORDS[self]

    @property
    def label(self) -> str:
        return self.record.label

    @cached_property
    def is_run(self) -> bool:
        return self.record.run_of is not None


class Gravity(IntEnum):
    """How early a kind is reviewed, and how many of its episodes a report shows."""

    GRAVE = 0
    NOTABLE = 1
    LESSER = 2


class Topic(StrEnum):
    """The line of the conclusion that names a kind."""

    DANGER = "danger"
    RHYTHM = "rhythm"
    ATRIAL = "atrial"
    V_ECTOPY = "v_ectopy"
    S_ECTOPY = "s_ectopy"


@dataclass(frozen=True, kw_only=True)
class KindRecord:
    label: str  # as a title
    short: str  # in triage's reasons, on a chart, beside a key
    words: str  # inside a sentence of the conclusion
    noun: str = "episode"  # what is counted
    gravity: Gravity
    topic: Topic
    wfdb: str  # a rhythm label if it begins with "(", and otherwise a comment at the onset
    glyph: str  # on a timeline
    criteria: tuple[Criterion, ...]  # gravest first; empty if it never changes the colour
    rhythm: RhythmName | None = None  # the one that its time counts as
    run_of: BeatClass | None = None  # it is nothing but a run of these beats
    subtypes: tuple[Subtype, ...] = ()
    relatives: tuple[Kind, ...] = ()  # what another reading of the same stretch may call it
    has_beats: bool = True  # and so a count of them, and a rate
    has_burden: bool = False  # is reported by its share of the analysable time
    shows_p_waves: bool = False  # they are its proof, so its strips mark them


RECORDS = {
    Kind.VF: KindRecord(
        label="Ventricular fibrillation or flutter",
        short="VF",
        words="ventricular fibrillation or flutter",
        gravity=Gravity.GRAVE,
        topic=Topic.DANGER,
        wfdb="(VF",
        glyph="✕",
        criteria=(criteria.always_red("VF or ventricular flutter of {extent}"),),
        rhythm=RhythmName.VF,
        relatives=(Kind.VT,),
        has_beats=False,
    ),
    Kind.VT: KindRecord(
        label="Ventricular tachycardia",
        short="VT",
        words="ventricular tachycardia",
        noun="run",
        gravity=Gravity.GRAVE,
        topic=Topic.DANGER,
        wfdb="(VT",
        glyph="▲",
        criteria=(criteria.LONG_OR_FAST_VT, criteria.always_yellow()),
        rhythm=RhythmName.VENTRICULAR,
        relatives=(Kind.VF, Kind.IDIOVENTRICULAR),
        run_of=BeatClass.V,
    ),
    Kind.AV_BLOCK_3: KindRecord(
        label="Third-degree AV block",
        short="3° block",
        words="third-degree (complete) AV block",
        gravity=Gravity.GRAVE,
        topic=Topic.DANGER,
        wfdb="(B3",
        glyph="●",
        criteria=(criteria.always_red("{label} of {extent}"),),
        rhythm=RhythmName.AV_BLOCK_3,
        relatives=(Kind.AV_BLOCK_2,),
        shows_p_waves=True,
    ),
    Kind.PAUSE: KindRecord(
        label="Pause",
        short="Pause",
        words="pause",
        noun="pause",
        gravity=Gravity.GRAVE,
        topic=Topic.DANGER,
        wfdb="PSE",
        glyph="■",
        criteria=(criteria.LONG_PAUSE, criteria.FLAGGED_PAUSE),
        rhythm=RhythmName.ASYSTOLE,
        subtypes=(Subtype.SINUS, Subtype.AV_BLOCK, Subtype.IN_AF, Subtype.CONVERSION),
        has_beats=False,
        shows_p_waves=True,
    ),
    Kind.AV_BLOCK_2: KindRecord(
        label="Second-degree AV block",
        short="2° block",
        words="second-degree AV block",
        gravity=Gravity.GRAVE,
        topic=Topic.DANGER,
        wfdb="(BII",
        glyph="◐",
        criteria=(criteria.SLOW_BLOCK, criteria.INFRANODAL_BLOCK, criteria.OTHER_BLOCK),
        rhythm=RhythmName.AV_BLOCK_2,
        relatives=(Kind.AV_BLOCK_3,),
        subtypes=(Subtype.HIGH_GRADE, Subtype.MOBITZ_2, Subtype.TWO_TO_ONE, Subtype.WENCKEBACH),
        shows_p_waves=True,
    ),
    Kind.LOSS_OF_CAPTURE: KindRecord(
        label="Possible loss of capture",
        short="No capture",
        words="possible loss of pacemaker capture",
        gravity=Gravity.NOTABLE,
        topic=Topic.DANGER,
        wfdb="NOCAP",
        glyph="↯",
        criteria=(criteria.always_yellow("{label}"),),
        has_beats=False,
    ),
    Kind.AF: KindRecord(
        label="Atrial fibrillation",
        short="AF",
        words="atrial fibrillation",
        gravity=Gravity.NOTABLE,
        topic=Topic.ATRIAL,
        wfdb="(AFIB",
        glyph="≈",
        criteria=(criteria.VERY_FAST, criteria.always_yellow("{name} for {total} ({burden})")),
        rhythm=RhythmName.AF,
        relatives=(Kind.FLUTTER,),
        has_burden=True,
    ),
    Kind.FLUTTER: KindRecord(
        label="Atrial flutter",
        short="Flutter",
        words="atrial flutter",
        gravity=Gravity.NOTABLE,
        topic=Topic.ATRIAL,
        wfdb="(AFL",
        glyph="∧",
        criteria=(criteria.VERY_FAST, criteria.always_yellow("{label} for {total} ({burden})")),
        rhythm=RhythmName.FLUTTER,
        relatives=(Kind.AF,),
        has_burden=True,
    ),
    Kind.SVT: KindRecord(
        label="Supraventricular tachycardia",
        short="SVT",
        words="supraventricular tachycardia",
        noun="run",
        gravity=Gravity.NOTABLE,
        topic=Topic.ATRIAL,
        wfdb="(SVTA",
        glyph="△",
        criteria=(criteria.VERY_FAST, criteria.LONG_SVT),
        rhythm=RhythmName.SVT,
        relatives=(Kind.FLUTTER, Kind.AF, Kind.S_RUN),
        run_of=BeatClass.S,
    ),
    Kind.IDIOVENTRICULAR: KindRecord(
        label="Idioventricular rhythm",
        short="IVR",
        words="idioventricular rhythm",
        gravity=Gravity.NOTABLE,
        topic=Topic.V_ECTOPY,
        wfdb="(IVR",
        glyph="▼",
        criteria=(criteria.always_yellow("{label} of {extent}"),),
        rhythm=RhythmName.VENTRICULAR,
        relatives=(Kind.VT, Kind.VF),
        run_of=BeatClass.V,
    ),
    Kind.JUNCTIONAL: KindRecord(
        label="Junctional rhythm",
        short="Junctional",
        words="junctional rhythm",
        gravity=Gravity.LESSER,
        topic=Topic.RHYTHM,
        wfdb="(NOD",
        glyph="○",
        criteria=(),
        rhythm=RhythmName.JUNCTIONAL,
        shows_p_waves=True,
    ),
    Kind.S_RUN: KindRecord(
        label="Slow supraventricular run",
        short="S run",
        words="slow runs",
        noun="run",
        gravity=Gravity.LESSER,
        topic=Topic.S_ECTOPY,
        wfdb="SRUN",
        glyph="▽",
        criteria=(),
        run_of=BeatClass.S,
    ),
    Kind.BRADYCARDIA: KindRecord(
        label="Bradycardia",
        short="Brady",
        words="bradycardia",
        gravity=Gravity.LESSER,
        topic=Topic.RHYTHM,
        wfdb="BRADY",
        glyph="↓",
        criteria=(),  # triage judges the heart rate itself, at lower limits than this kind's
    ),
    Kind.TACHYCARDIA: KindRecord(
        label="Tachycardia",
        short="Tachy",
        words="tachycardia",
        gravity=Gravity.LESSER,
        topic=Topic.RHYTHM,
        wfdb="TACHY",
        glyph="↑",
        criteria=(),  # as for bradycardia
    ),
    Kind.V_BIGEMINY: KindRecord(
        label="Ventricular bigeminy",
        short="V bigeminy",
        words="bigeminy",
        gravity=Gravity.LESSER,
        topic=Topic.V_ECTOPY,
        wfdb="(B",
        glyph="❷",
        criteria=(),
    ),
    Kind.V_TRIGEMINY: KindRecord(
        label="Ventricular trigeminy",
        short="V trigeminy",
        words="trigeminy",
        gravity=Gravity.LESSER,
        topic=Topic.V_ECTOPY,
        wfdb="(T",
        glyph="❸",
        criteria=(),
    ),
    Kind.S_BIGEMINY: KindRecord(
        label="Supraventricular bigeminy",
        short="S bigeminy",
        words="bigeminy",
        gravity=Gravity.LESSER,
        topic=Topic.S_ECTOPY,
        wfdb="(AB",
        glyph="②",
        criteria=(),
    ),
    Kind.S_TRIGEMINY: KindRecord(
        label="Supraventricular trigeminy",
        short="S trigeminy",
        words="trigeminy",
        gravity=Gravity.LESSER,
        topic=Topic.S_ECTOPY,
        wfdb="STRIG",
        glyph="③",
        criteria=(),
    ),
}


def kinds_of(*gravities: Gravity) -> list[Kind]:
    return [kind for kind in Kind if kind.record.gravity in gravities]
