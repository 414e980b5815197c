"""All that is known of a stretch of leads before any beat is placed."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.model.encoding import Encoding, encode
from analysis.model.lead_state import LeadStates, lead_states
from analysis.model.runtime import Network
from analysis.signal.amplitude import normalised
from analysis.signal.conditioning import Conditioned
from analysis.signal.contact import Contact
from analysis.signal.faults import Fault


@dataclass(frozen=True, eq=False)
class Leads:
    signal: Conditioned
    scaled: Conditioned  # in units of the local beat size
    contact: Contact
    encoding: Encoding
    states: LeadStates


def judge_leads(signal: Conditioned, contact: Contact, encoder: Network) -> Leads:
    """A lead that holds another kind of signal gets that as its fault throughout."""
    scaled = normalised(signal.samples, signal.good)
    encoding = encode(scaled, signal.good, encoder)
    states = lead_states(encoding.state_logits, scaled, signal.good)
    is_other = signal.good & ~states.is_ecg[:, None]
    faults = np.where(is_other, np.uint8(Fault.OTHER_SIGNAL), contact.faults)
    signal = replace(signal, good=signal.good & ~is_other)
    return Leads(
        signal, replace(signal, samples=scaled), replace(contact, faults=faults), encoding, states
    )
