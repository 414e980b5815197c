"""Finds and labels the beats of one chunk, and settles which of its time can be judged."""

from dataclasses import dataclass, replace

from analysis.common.arrays import Floats, Ints
from analysis.common.spans import Spans
from analysis.model.detection import Candidates, detect
from analysis.model.flutter_bursts import with_flutter_ventricular
from analysis.model.judged_leads import Leads
from analysis.model.labelling import label_beats
from analysis.model.lead_state import PLAIN, LeadState
from analysis.model.loading import Model
from analysis.model.method import Stretch
from analysis.model.pacing import pacing_spikes, with_captured_beats_paced
from analysis.model.silence import judge_silences
from analysis.reading.atrial_activity import AtrialActivity
from analysis.reading.beats import Beats
from analysis.signal.conditioning import CELL_S
from analysis.signal.faults import Fault
from analysis.signal.noise import with_noise
from analysis.signal.spikes import without_spikes


@dataclass(frozen=True, eq=False)
class Found:
    beats: Beats
    atria: AtrialActivity
    spike_s: Floats
    faults: Ints  # (leads, cells)
    usable: Spans
    doubtful: Spans


def find_beats(leads: Leads, stretch: Stretch, vf: Spans, model: Model) -> Found:
    """Neither `vf` nor a true pause counts as noise."""
    signal, contact, encoding = leads.signal, leads.contact, leads.encoding
    if model.published:  # it reads the raw samples, noisy or not
        candidates, faults = model.published.detect(stretch), contact.faults.copy()
        obscured = None
    else:
        candidates = detect(leads.scaled.samples, signal.good, encoding)
        plain = leads.states.of(LeadState.BEATS) > PLAIN
        faults, obscured = with_noise(contact.faults, encoding.log_noise, plain)
    scaled = replace(leads.scaled, good=faults == Fault.NONE)
    readable = Spans.from_flags(scaled.good.any(axis=0), CELL_S, signal.start_s)
    candidates = candidates.chosen((readable - vf).contain(candidates.time_s + signal.start_s))
    beats, atria = label_beats(scaled, candidates, encoding, model.labeller, obscured)
    beats = with_flutter_ventricular(beats, leads.states, signal.start_s)
    if model.published:
        beats = model.published.classify(stretch, candidates)
    spike_s = pacing_spikes(contact.spike_s, beats)
    beats = with_captured_beats_paced(beats, spike_s)

    silences = judge_silences(without_spikes(signal, spike_s), contact, leads.states, beats, vf)
    beatless = (silences.pauses | vf).contain(signal.cell_s)
    faults[:, beatless] = contact.faults[:, beatless]
    faults[silences.humming & (faults == Fault.NONE)] = Fault.LOOSE_CONTACT
    usable = (readable - silences.unreadable) | silences.pauses | vf
    return Found(beats, atria, spike_s, faults, usable, silences.doubtful)


def take_beats(leads: Leads, vf: Spans, beats: Beats, known: Spans, model: Model) -> Found:
    """Trust an annotation file over the time `known`, except for a lead-off between beats."""
    signal = leads.signal
    dead = Spans.from_flags(~signal.good.any(axis=0), CELL_S, signal.start_s)
    if not signal.good.any():  # the signal says nothing at all, so only the annotations speak
        dead = Spans.of()
    dead -= Spans.merged(beats.time_s - 0.75, beats.time_s + 0.75)
    candidates = Candidates.certain(beats.time_s - signal.start_s)
    labelled, atria = label_beats(leads.scaled, candidates, leads.encoding, model.labeller)
    spike_s = pacing_spikes(leads.contact.spike_s, labelled)
    return Found(beats, atria, spike_s, leads.contact.faults, (known - dead) | vf, Spans.of())
