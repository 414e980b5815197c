"""From the databases and a seed to every network's weights, a stage at a time."""

import hashlib
import pickle
import shutil
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import torch
from torch import nn

from analysis.common.array_files import atomic_write, load_arrays, save_arrays
from analysis.measures.median_beats import AFTER, BEFORE
from analysis.model.encoder_network import EncoderNetwork
from analysis.model.labeller_network import LabellerNetwork
from analysis.model.runtime import WEIGHTS_FORMAT_VERSION, onnx_network
from analysis.model.weights import FILES, SHIPPED
from analysis.research.datasets.databases import Database
from analysis.research.datasets.patients import Role
from analysis.research.simulator.scenarios import LABELLER_SCENARIOS, SCENARIOS
from analysis.research.training.af import AfExamples, RhythmNetwork, af_losses
from analysis.research.training.corpus import Corpus, read_corpus, with_model_labels
from analysis.research.training.drawing import Drawing
from analysis.research.training.encoder import encoder_batches, encoder_example, encoder_losses
from analysis.research.training.fitting import CHECKPOINT_VERSION, Batches, Lesson, export, fit
from analysis.research.training.labeller import labeller_batches, labeller_example, labeller_losses
from analysis.research.training.schedules import Schedule
from analysis.research.training.waves import WaveExamples, WaveNetwork, wave_losses
from analysis.rhythm import af_network

Corpora = Mapping[Role, Corpus]
_ROLES = (Role.TRAIN, Role.VALIDATE)


@dataclass(frozen=True)
class Recipe:
    data_dir: Path
    out_dir: Path
    databases: tuple[Database, ...]
    schedules: Mapping[str, Schedule]
    seed: int = 0
    from_shipped: bool = False  # the shipped encoder then model-labels the data

    def run(self, networks: Collection[str]) -> None:
        """Those that are not named are the shipped ones, unless the folder has its own."""
        (self.out_dir / "checkpoints").mkdir(parents=True, exist_ok=True)
        for name in FILES:
            if not name.startswith(tuple(networks)) and not (self.out_dir / name).exists():
                shutil.copyfile(SHIPPED / name, self.out_dir / name)
        stages = (self.encoder, self.labeller, self.af, self.waves)
        for stage in (each for each in stages if each.__name__ in networks):
            stage()

    def encoder(self) -> None:
        network = self._started(EncoderNetwork, self._first_encoder)
        self._fit_encoder("encoder", network, self._labelled)
        export(network, *encoder_example(), self.out_dir / "encoder")

    def labeller(self) -> None:
        graph = self.out_dir / "encoder.onnx"
        shares = {e.folder: e.labeller_share for e in self.databases if e.labeller_share}
        training, validation = (
            partial(
                labeller_batches, Drawing(each, shares, LABELLER_SCENARIOS), onnx_network(graph)
            )
            for each in self._labelled.values()
        )
        network = self._started(
            LabellerNetwork, SHIPPED / "labeller" if self.from_shipped else None
        )
        key = graph.read_bytes(), *LABELLER_SCENARIOS.values()
        self._fit("labeller", network, training, validation, labeller_losses, *key)
        export(network, *labeller_example(), self.out_dir / "labeller")

    def af(self) -> None:
        training, validation = (AfExamples(each).batches for each in self._recorded.values())
        network = self._started(RhythmNetwork, None)
        self._fit("af", network, training, validation, af_losses)
        weights = {name: each.numpy() for name, each in network.state_dict().items()}
        save_arrays(self.out_dir / af_network.RHYTHM_FILE, af_network.FORMAT_VERSION, weights)

    def waves(self) -> None:
        training, validation = (WaveExamples(self.data_dir, each).batches for each in _ROLES)
        network = self._started(WaveNetwork, None)
        self._fit("waves", network, training, validation, wave_losses)
        beat = {"beat": torch.zeros(2, BEFORE + AFTER)}
        export(network, beat, {"beat": (0,)}, self.out_dir / "waves")
        (self.out_dir / "waves.npz").unlink()  # only ONNX Runtime runs it

    @cached_property
    def _first_encoder(self) -> Path:
        """It learns from the records that people labelled, and model-labels the others."""
        if self.from_shipped:
            return SHIPPED / "encoder"
        path = self._checkpoint("first_encoder").with_suffix("")
        if not path.with_suffix(".npz").exists():
            network = self._started(EncoderNetwork, None)
            self._fit_encoder("first_encoder", network, self._recorded)
            export(network, *encoder_example(), path)
        return path

    def _fit_encoder(self, stage: str, network: nn.Module, corpora: Corpora) -> None:
        shares = {each.folder: each.encoder_share for each in self.databases if each.encoder_share}
        training, validation = (
            partial(encoder_batches, Drawing(each, shares, SCENARIOS)) for each in corpora.values()
        )
        self._fit(stage, network, training, validation, encoder_losses)

    def _fit(
        self,
        stage: str,
        network: nn.Module,
        training: Batches,
        validation: Batches,
        losses: Callable[..., dict[str, torch.Tensor]],
        *depends_on: object,
    ) -> None:
        schedule = self.schedules[stage]
        lesson = Lesson(training, validation, losses, schedule.peak_rate)
        fit(network, lesson, schedule.rounds, self.seed, self._checkpoint(stage, *depends_on))

    def _started(self, make: Callable[[], nn.Module], weights: Path | None) -> nn.Module:
        torch.manual_seed(self.seed)
        network = make()
        if weights:
            arrays = load_arrays(weights.with_suffix(".npz"), WEIGHTS_FORMAT_VERSION)
            network.load_state_dict({name: torch.from_numpy(a) for name, a in arrays.items()})
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        return network

    @cached_property
    def _recorded(self) -> Corpora:
        def read() -> Corpora:
            corpora = {role: read_corpus(self.data_dir, self.databases, role) for role in _ROLES}
            # The few validation patients may lack a kind of wave that the simulator needs.
            training, validation = (vars(each.hearts) for each in corpora.values())
            for name, waves in validation.items():
                waves += training[name] * (not waves)
            return corpora

        return _kept(self.out_dir / "checkpoints" / f"recorded-{self._data_key}.pickle", read)

    @cached_property
    def _labelled(self) -> Corpora:
        def label() -> Corpora:
            encoder = onnx_network(self._first_encoder.with_suffix(".onnx"))
            return {role: with_model_labels(each, encoder) for role, each in self._recorded.items()}

        return _kept(self._checkpoint("first_encoder").with_suffix(".pickle"), label)

    @cached_property
    def _data_key(self) -> str:
        used = [each.folder for each in self.databases if each.is_trained_on]
        folders = [self.data_dir / each for each in used]
        folders += [
            copy for each in folders for copy in sorted(each.parent.glob(f"{each.name}-*/"))
        ]
        files = [path for each in folders for path in sorted(each.rglob("*")) if path.is_file()]
        return _digest(CHECKPOINT_VERSION, [(path.name, path.stat().st_size) for path in files])

    def _checkpoint(self, stage: str, *depends_on: object) -> Path:
        """Its name changes with the data and the settings, so that no other run goes on from it."""
        shares = [(each.folder, each.encoder_share, each.labeller_share) for each in self.databases]
        stages = list(self.schedules)
        schedules = [self.schedules[each] for each in stages[: stages.index(stage) + 1]]
        start = self.from_shipped and [(SHIPPED / each).read_bytes() for each in FILES]
        settings = self.seed, schedules, shares, list(SCENARIOS.values()), start, depends_on
        return self.out_dir / "checkpoints" / f"{stage}-{_digest(self._data_key, settings)}.pt"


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
