"""The beat labeller in PyTorch: the STFT of 3-beat windows, read by a recurrent network.

After Jeon et al. (2020), with these departures, made for patients it has not seen: the STFT keeps
its phase; each beat is also compared with the patient's usual beat; any number of leads share the
first layers; the encoder's features join them; and the LSTM runs across minutes of beats instead
of within a window, so that it names the rhythm too.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from analysis.model.context import BEAT_FEATURES, ENCODED_FEATURES, LEAD_FEATURES
from analysis.model.windows import AFTER, BEFORE, OWN
from analysis.reading.atrial_activity import Pattern
from analysis.reading.beats import ARTEFACT

_STFT_SAMPLES, _STFT_HOP, _STFT_BINS = 32, 16, 11  # 0 to 40 Hz
_FRAMES = (BEFORE + AFTER - _STFT_SAMPLES) // _STFT_HOP + 1
_OWN_SAMPLES = OWN.stop - OWN.start
_WIDTH, _BEAT_WIDTH, _MEMORY = 64, 80, 40
_PATCH = 8  # samples
_FIRST_GUESS = 2.5


class Stft(nn.Module):
    """A Hann-windowed STFT as a product of matrices. Its frames overlap by half."""

    basis: Tensor
    adds_pairs: Tensor

    def __init__(self) -> None:
        super().__init__()
        angle = torch.outer(torch.arange(_STFT_BINS), torch.arange(_STFT_SAMPLES))
        angle = angle * (-2 * torch.pi / _STFT_SAMPLES)
        basis = torch.cat([angle.cos(), angle.sin()]) * torch.hann_window(_STFT_SAMPLES)
        self.register_buffer("basis", basis.T.contiguous(), persistent=False)
        self.register_buffer("adds_pairs", torch.eye(_STFT_BINS).repeat(2, 1), persistent=False)

    def forward(self, windows: Tensor) -> Tensor:
        """(windows, samples) to a row for each frame: real, imaginary, root of magnitude."""
        hops = windows.reshape(-1, _FRAMES + 1, _STFT_HOP)
        parts = torch.cat([hops[:, :-1], hops[:, 1:]], 2).reshape(-1, _STFT_SAMPLES) @ self.basis
        magnitude = ((parts * parts) @ self.adds_pairs + 1e-4).sqrt().sqrt()
        return torch.cat([parts, magnitude], 1)


def _bounded(samples: Tensor) -> Tensor:
    return samples / (1 + samples.abs() / 2)


def _dense(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, outputs), nn.ReLU(inplace=True))


class LabellerNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stft = Stft()
        self.spectrum = _dense(3 * _STFT_BINS, 16)
        self.patches = _dense(3 * _PATCH, 32)
        self.pairs = _dense(2 * 32, 32)
        self.waves = nn.Linear(16 * _FRAMES + 32 * _OWN_SAMPLES // _PATCH // 2, _WIDTH, bias=False)
        self.likeness = nn.Linear(LEAD_FEATURES, _WIDTH, bias=False)
        self.lead = nn.Sequential(nn.BatchNorm1d(_WIDTH), nn.ReLU(), _dense(_WIDTH, _WIDTH))
        self.weight = nn.Linear(_WIDTH, 1)
        self.timing = _dense(BEAT_FEATURES, _WIDTH)
        self.encoded = _dense(ENCODED_FEATURES, _WIDTH // 2)
        self.beat = nn.Sequential(
            nn.Dropout(0.1),
            nn.Linear(3 * _WIDTH + _WIDTH // 2, _BEAT_WIDTH),
            nn.BatchNorm1d(_BEAT_WIDTH),
            nn.ReLU(),
        )
        self.across_beats = nn.LSTM(_BEAT_WIDTH, _MEMORY, 2, batch_first=True, bidirectional=True)
        self.answers = nn.Sequential(
            _dense(_BEAT_WIDTH + 2 * _MEMORY, _WIDTH),
            nn.Linear(_WIDTH, ARTEFACT + 1 + len(Pattern)),
        )

    def forward(
        self,
        windows: Tensor,
        usual: Tensor,
        of_lead: Tensor,
        good: Tensor,
        of_beat: Tensor,
        encoded: Tensor,
    ) -> Tensor:
        """From `labeller_inputs`, for each beat: logits of its class or none, then of Pattern."""
        by_lead = self.each_lead(windows.flatten(0, 1), usual.flatten(0, 1), of_lead.flatten(0, 1))
        return self.read(by_lead.reshape(good.shape[0], -1, _WIDTH), good, of_beat, encoded, 1)

    def each_lead(self, windows: Tensor, usual: Tensor, of_lead: Tensor) -> Tensor:
        """Each row is one lead of one beat."""
        whole = _bounded(windows)
        spectrum = self.spectrum(self.stft(whole)).reshape(whole.shape[0], -1)
        own = whole[:, OWN]
        difference = own - _bounded(usual)
        magnified = difference / (0.1 + difference.abs())  # brings out the P wave
        views = [each.reshape(-1, _PATCH) for each in (own, difference, magnified / 3)]
        patches = self.patches(torch.cat(views, 1) * 4)
        compared = self.pairs(patches.reshape(-1, 2 * 32)).reshape(whole.shape[0], -1)
        waves = self.waves(torch.cat([spectrum, compared], 1))
        features: Tensor = self.lead(waves + self.likeness(of_lead))
        return features

    def read(
        self, by_lead: Tensor, good: Tensor, of_beat: Tensor, encoded: Tensor, rows: int
    ) -> Tensor:
        """The beats are cut into so many `rows`, which the LSTM reads apart."""
        weight = (torch.sigmoid(self.weight(by_lead)) + 1e-3) * good[..., None]
        weighted = by_lead * weight
        mean = weighted.sum(1) / (weight.sum(1) + 1e-6)
        parts = [mean, weighted.amax(1), self.timing(of_beat), self.encoded(encoded)]
        beat = self.beat(torch.cat(parts, 1))
        in_rhythm, _ = self.across_beats(beat.reshape(rows, -1, _BEAT_WIDTH))
        logits: Tensor = self.answers(torch.cat([beat, in_rhythm.flatten(0, 1)], 1))
        # The encoder's rhythm is the first guess, since it has seen many more real strips.
        return logits + pad(_FIRST_GUESS * encoded[:, -len(Pattern) :], (ARTEFACT + 1, 0))
