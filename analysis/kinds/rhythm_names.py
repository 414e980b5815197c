"""The rhythms that share out the analysable time, and the subtypes of episodes."""

from enum import StrEnum


class RhythmName(StrEnum):
    SINUS = "sinus"
    AF = "af"
    FLUTTER = "flutter"
    SVT = "svt"
    JUNCTIONAL = "junctional"
    AV_BLOCK_2 = "av_block_2"
    AV_BLOCK_3 = "av_block_3"
    VENTRICULAR = "ventricular"
    VF = "vf"
    ASYSTOLE = "asystole"
    PACED = "paced"
    UNDETERMINED = "undetermined"

    @property
    def words(self) -> str:
        """As they follow "The prevailing rhythm is"."""
        return _RHYTHM_WORDS[self]


class Subtype(StrEnum):
    # Of second-degree AV block
    HIGH_GRADE = "high_grade"
    MOBITZ_2 = "mobitz_2"
    TWO_TO_ONE = "two_to_one"
    WENCKEBACH = "wenckebach"
    # Of a pause
    SINUS = "sinus"
    AV_BLOCK = "av_block"
    IN_AF = "in_af"
    CONVERSION = "conversion"

    @property
    def words(self) -> str:
        return _SUBTYPE_WORDS[self]


_RHYTHM_WORDS = {
    RhythmName.SINUS: "sinus rhythm",
    RhythmName.AF: "atrial fibrillation",
    RhythmName.FLUTTER: "atrial flutter",
    RhythmName.SVT: "supraventricular tachycardia",
    RhythmName.JUNCTIONAL: "junctional rhythm",
    RhythmName.AV_BLOCK_2: "second-degree AV block",
    RhythmName.AV_BLOCK_3: "third-degree AV block",
    RhythmName.VENTRICULAR: "ventricular rhythm",
    RhythmName.VF: "ventricular fibrillation or flutter",
    RhythmName.ASYSTOLE: "asystole",
    RhythmName.PACED: "paced rhythm",
    RhythmName.UNDETERMINED: "undetermined",
}
_SUBTYPE_WORDS = {
    Subtype.HIGH_GRADE: "high-grade",
    Subtype.MOBITZ_2: "Mobitz II",
    Subtype.TWO_TO_ONE: "2:1",
    Subtype.WENCKEBACH: "Wenckebach",
    Subtype.SINUS: "sinus",
    Subtype.AV_BLOCK: "AV block",
    Subtype.IN_AF: "in AF or flutter",
    Subtype.CONVERSION: "on conversion",
}
