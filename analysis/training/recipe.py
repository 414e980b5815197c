"""From the public databases and a seed to every network's weights, a stage at a time."""

import hashlib
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import torch
from torch import nn

from analysis.array_files import atomic_write, save_arrays
from analysis.beats.context import BEAT_FEATURES, ENCODED_FEATURES, LEAD_FEATURES
from analysis.beats.labeller_network import LabellerNetwork
from analysis.beats.windows import AFTER, BEFORE, OWN
from analysis.measures import median_beats
from analysis.rhythm import af_network
from analysis.training.af import AfExamples, RhythmNetwork, af_losses
from analysis.training.labeller import labeller_batches, labeller_losses
from analysis.training.waves import WaveExamples, WaveNetwork, wave_losses
from analysis.beats.encoder_network import EncoderNetwork
from analysis.datasets.databases import DATABASES, Database
from analysis.datasets.patients import Role
from analysis.networks.fitting import CHECKPOINT_VERSION, Lesson, export, fit
from analysis.networks.runtime import onnx_network
from analysis.simulator.scenarios import SCENARIOS
from analysis.training.corpus import Corpus, read_corpus, with_model_labels
from analysis.training.drawing import Drawing
from analysis.training.encoder import encoder_batches, encoder_losses

Corpora = Mapping[Role, Corpus]


@dataclass(frozen=True)
class Schedule:
    rounds: int
    peak_rate: float


SCHEDULES = {
    "first_encoder": Schedule(20, 8e-3),  # it only model-labels the data, and starts the next
    "encoder": Schedule(240, 4e-3),
    "labeller": Schedule(140, 4e-3),
    "af": Schedule(50, 3e-3),
    "waves": Schedule(50, 5e-3),
}


@dataclass(frozen=True)
class Recipe:
    data_dir: Path
    out_dir: Path
    seed: int = 0
    schedules: Mapping[str, Schedule] = field(default_factory=lambda: SCHEDULES)
    databases: tuple[Database, ...] = DATABASES

    def first_encoder(self) -> Path:
        path = self._checkpoint("first_encoder")
        if not path.with_suffix(".onnx").exists():
            self._fit_encoder("first_encoder", self._new(EncoderNetwork), self._recorded, path)
        return path

    def encoder(self) -> None:
        network = self._new(EncoderNetwork)
        network.load_state_dict(torch.load(self.first_encoder(), map_location="cpu")["network"])
        self._fit_encoder("encoder", network, self._labelled, self.out_dir / "encoder")

    def labeller(self) -> None:
        graph = self.out_dir / "encoder.onnx"
        shares = {e.folder: e.labeller_share for e in self.databases if e.labeller_share}
        training, validation = (
            partial(labeller_batches, Drawing(each, shares), onnx_network(graph))
            for each in self._labelled.values()
        )
        network = self._new(LabellerNetwork)
        rounds, peak_rate = vars(self.schedules["labeller"]).values()
        lesson = Lesson(training, validation, labeller_losses, peak_rate)
        fit(network, lesson, rounds, self.seed, self._checkpoint("labeller"))
        shapes = {
            "windows": (2, BEFORE + AFTER),
            "usual": (2, OWN.stop - OWN.start),
            "of_lead": (2, LEAD_FEATURES),
            "good": (2,),
            "of_beat": (BEAT_FEATURES,),
            "encoded": (ENCODED_FEATURES,),
        }
        inputs = {name: torch.ones(5, *shape) for name, shape in shapes.items()}
        free_axes = {name: (0, 1) if shape[0] == 2 else (0,) for name, shape in shapes.items()}
        export(network, inputs, free_axes, self.out_dir / "labeller")

    def af(self) -> None:
        training, validation = (AfExamples(each).batches for each in self._recorded.values())
        network = self._new(RhythmNetwork)
        rounds, peak_rate = vars(self.schedules["af"]).values()
        fit(network, Lesson(training, validation, af_losses, peak_rate), rounds, self.seed, self._checkpoint("af"))
        weights = {name: each.numpy() for name, each in network.state_dict().items()}
        save_arrays(self.out_dir / af_network.RHYTHM_FILE, af_network.FORMAT_VERSION, weights)

    def waves(self) -> None:
        training, validation = (WaveExamples(self.data_dir, r).batches for r in (Role.TRAIN, Role.VALIDATE))
        network = self._new(WaveNetwork).to(memory_format=torch.channels_last)
        rounds, peak_rate = vars(self.schedules["waves"]).values()
        fit(network, Lesson(training, validation, wave_losses, peak_rate), rounds, self.seed, self._checkpoint("waves"))
        export(network, {"beat": torch.zeros(2, median_beats.BEFORE + median_beats.AFTER)}, {"beat": (0,)}, self.out_dir / "waves")

    def _fit_encoder(self, stage: str, network: nn.Module, corpora: Corpora, path: Path) -> None:
        shares = {each.folder: each.encoder_share for each in self.databases if each.encoder_share}
        training, validation = (
            partial(encoder_batches, Drawing(each, shares)) for each in corpora.values()
        )
        network = network.to(memory_format=torch.channels_last)
        rounds, peak_rate = vars(self.schedules[stage]).values()
        lesson = Lesson(training, validation, encoder_losses, peak_rate)
        fit(network, lesson, rounds, self.seed, self._checkpoint(stage))
        inputs = {"signal": torch.zeros(2, 1280), "good": torch.ones(2, 40)}
        export(network, inputs, {"signal": (0, 1), "good": (0, 1)}, path)

    def _new(self, network: Callable[[], nn.Module]) -> nn.Module:
        torch.manual_seed(self.seed)
        return network()

    @cached_property
    def _recorded(self) -> Corpora:
        def read() -> Corpora:
            roles = (Role.TRAIN, Role.VALIDATE)
            return _sharing({r: read_corpus(self.data_dir, self.databases, r) for r in roles})

        return _kept(self.out_dir / "checkpoints" / f"recorded-{self._data_key}.pickle", read)

    @cached_property
    def _labelled(self) -> Corpora:
        def label() -> Corpora:
            encoder = onnx_network(self.first_encoder().with_suffix(".onnx"))
            return {role: with_model_labels(each, encoder) for role, each in self._recorded.items()}

        return _kept(self._checkpoint("first_encoder").with_suffix(".pickle"), label)

    @cached_property
    def _data_key(self) -> str:
        folders = [self.data_dir / each.folder for each in self.databases if each.is_trained_on]
        files = [path for each in folders for path in sorted(each.rglob("*")) if path.is_file()]
        return _digest(CHECKPOINT_VERSION, [(path.name, path.stat().st_size) for path in files])

    def _checkpoint(self, stage: str) -> Path:
        """Its name changes with the data and the settings, this stage's and the earlier ones'."""
        stages = list(self.schedules)
        schedules = [self.schedules[each] for each in stages[: stages.index(stage) + 1]]
        shares = [(each.folder, each.encoder_share) for each in self.databases]
        key = _digest(self._data_key, self.seed, schedules, shares, list(SCENARIOS.values()))
        return self.out_dir / "checkpoints" / f"{stage}-{key}.pt"


def _sharing(corpora: dict[Role, Corpus]) -> Corpora:
    """The few validation patients may lack a kind of wave that the simulator needs."""
    training, validation = (vars(each.hearts) for each in corpora.values())
    for name, waves in validation.items():
        waves += training[name] * (not waves)
    return corpora


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


def _kept(path: Path, make: Callable[[], Corpora]) -> Corpora:
    if path.exists():
        corpora: Corpora = pickle.loads(path.read_bytes())
        return corpora
    corpora = make()
    with atomic_write(path) as file:
        pickle.dump(corpora, file)
    return corpora
