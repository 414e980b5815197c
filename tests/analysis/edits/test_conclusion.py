from analysis.edits.conclusion import Change, Conclusion
from analysis.edits.steps import Conclude

RATE = "The mean rate is 72 bpm."
OLD = f"{RATE}\nThere are 202 ventricular ectopic beats (8.1 %), with 2 couplets."
NEW = f"{RATE}\nThere are 211 ventricular ectopic beats (8.5 %), with 2 couplets."
RUNS = ("5 beats at 106 bpm", "3 beats at 131 bpm")


def test_a_written_conclusion_names_the_figures_that_later_edits_changed():
    conclusion = Conclusion.of(NEW, [Conclude(f"{OLD} Benign.", OLD)])
    assert conclusion.changes == (Change(OLD.splitlines()[1], NEW.splitlines()[1]),)
    assert conclusion.outdated_figures == ("202 ventricular", "8.1 %")
    assert conclusion.updated == f"{NEW} Benign."


def test_keeping_or_rewording_it_does_not_clear_an_old_figure():
    reworded = "Frequent, monomorphic: 202 ventricular beats (8.1 %)."
    conclusion = Conclusion.of(NEW, [Conclude(f"{OLD} Benign.", OLD), Conclude(reworded, NEW)])
    assert conclusion.is_stale
    assert conclusion.updated == reworded


def test_a_text_with_no_old_figure_is_stale_only_until_it_is_kept():
    first = Conclude("Benign ectopy, 1202 ventricular beats last year.", OLD)
    assert Conclusion.of(NEW, [first]).is_stale
    assert not Conclusion.of(NEW, [first, Conclude(first.text, NEW)]).is_stale


def test_updating_drops_a_finding_that_is_gone_and_adds_a_new_one():
    old, new = f"{RATE}\nOne run of VT.", f"{RATE}\nAF is present for 5 min."
    updated = Conclusion.of(new, [Conclude(f"{old}\nCall me.", old)]).updated
    assert updated == f"{RATE}\nCall me.\nAF is present for 5 min."


def test_a_physicians_own_numbers_are_never_rewritten():
    old, new = (f"{RATE}\nThe longest VT has {run}." for run in RUNS)
    own = "One run of 5 beats at 106 bpm, during the night."
    wordings = [Conclude(f"{RATE}\n{own}", old)]
    conclusion = Conclusion.of(new, wordings)
    assert conclusion.updated == f"{RATE}\n{own}"
    assert "5 beats" in Conclusion.of(new, [*wordings, conclusion.update()]).outdated_figures


def test_a_drafted_sentence_inside_the_physicians_own_is_left_alone():
    text = f"Last year: {OLD.splitlines()[1]}"
    assert Conclusion.of(NEW, [Conclude(text, OLD)]).updated == text


def test_updating_clears_the_warning_only_if_no_word_is_the_physicians_own():
    new = f"{OLD}\nAF is present for 5 min."

    def after_updating(text):
        wordings = [Conclude(text, OLD)]
        return Conclusion.of(new, [*wordings, Conclusion.of(new, wordings).update()])

    own = after_updating(f"{RATE}  No AF.")
    assert own.is_stale and own.text == own.updated == f"{RATE}  No AF.\nAF is present for 5 min."
    assert not after_updating(RATE).is_stale
