"""A trained method's folder, and the method itself behind the interface that ours follows."""

import json
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import nn

from analysis.common.array_files import atomic_write, load_arrays, save_arrays
from analysis.common.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.model.detection import Candidates
from analysis.model.method import Stretch
from analysis.published.lead import RATE_HZ, as_published
from analysis.published.model import LearnedDetector, Model, Predictor, Recipe
from analysis.published.networks import onnx_predictor, torch_predictor
from analysis.published.papers import MODELS
from analysis.reading.beats import CLASS_OF_SYMBOL, BeatClass, Beats

FORMAT_VERSION = 1
DESCRIPTION_FILE = "method.json"
QUANTISED_FILE = "classifier-int8.onnx"
CLASSIFIER, DETECTOR = "classifier", "detector"


def save_weights(folder: Path, part: str, network: nn.Module) -> None:
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    save_arrays(folder / f"{part}.npz", FORMAT_VERSION, weights)


def save_description(folder: Path, model: Model, training: str) -> None:
    """Written last, so that a folder that has it is whole."""
    fields = {"format_version": FORMAT_VERSION, "model": model.name, "training": training}
    with atomic_write(folder / DESCRIPTION_FILE) as file:
        file.write(json.dumps(fields, indent=1).encode())


@dataclass(frozen=True)
class TrainedMethod:
    name: str
    model: Model
    classifier: Predictor
    detector: Predictor | None

    @classmethod
    def load(cls, folder: Path) -> "TrainedMethod":
        torch.set_num_threads(1)
        model, training = _read_description(folder)
        if model.is_quantised:
            classifier = _read_graph(model.recipe, folder / QUANTISED_FILE)
        else:
            classifier = _read_weights(model.recipe, folder / f"{CLASSIFIER}.npz")
        detector = None
        if isinstance(model.detector, LearnedDetector):
            detector = _read_weights(model.detector.recipe, folder / f"{DETECTOR}.npz")
        # A report that counts no S beats must say that none could have been found.
        limit = "" if BeatClass.S in _our_classes(model) else "; it cannot find S beats"
        name = f"{model.title} (published method, {training}{limit})"
        return cls(name, model, classifier, detector)

    def find(self, lead: Floats) -> Ints:
        """The sample of each beat in a lead at RATE_HZ."""
        if not isinstance(self.model.detector, LearnedDetector):
            return self.model.detector(lead)
        assert self.detector
        return self.model.detector.detect(lead, self.detector)

    def probabilities(self, lead: Floats, at: Ints) -> Floats:
        """(beats, the model's classes)"""
        if not len(at):
            return np.zeros((0, len(self.model.classes)), np.float32)
        return self.classifier(self.model.cut(lead, at))

    def beats(self, time_s: Floats, probability: Floats) -> Beats:
        """In our classes, where a bundle branch block beat is N."""
        ours = _our_classes(self.model)
        label = ours[probability.argmax(axis=1)]
        confidence = (probability * (ours == label[:, None])).sum(axis=1).clip(0, 1)
        return replace(Beats.at(time_s, label), confidence=confidence)

    def detect(self, stretch: Stretch) -> Candidates:
        return Candidates.certain(self.find(_lead_of(stretch)) / RATE_HZ)

    def classify(self, stretch: Stretch, candidates: Candidates) -> Beats:
        at = np.rint(candidates.time_s * RATE_HZ).astype(np.int64)
        probability = self.probabilities(_lead_of(stretch), at)
        return self.beats(candidates.time_s + stretch.scaled.start_s, probability)


def _our_classes(model: Model) -> Ints:
    return np.array([CLASS_OF_SYMBOL[codes[0]] for codes in model.classes.values()])


def _lead_of(stretch: Stretch) -> Floats:
    """The first lead that is readable nearly as long as the best."""
    readable = stretch.scaled.good.mean(axis=1)
    chosen = np.argmax(readable >= 0.9 * readable.max())
    return as_published(stretch.raw()[chosen], stretch.raw_rate_hz)


def _read_description(folder: Path) -> tuple[Model, str]:
    path = folder / DESCRIPTION_FILE
    if not path.is_file():
        raise InputError(
            f"{folder} holds no trained method. Name a folder that `holter compare` wrote, such "
            "as OUT/pomprapa/ds1-ds2."
        )
    try:
        fields = json.loads(path.read_bytes())
        if fields["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} is from a later release. Upgrade Holter to open it.")
        return MODELS[fields["model"]], str(fields["training"])
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise _damaged(path) from None


def _read_weights(recipe: Recipe, path: Path) -> Predictor:
    network = recipe.network()
    try:
        weights = load_arrays(path, FORMAT_VERSION)
        network.load_state_dict({name: torch.from_numpy(each) for name, each in weights.items()})
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile):
        raise _damaged(path) from None
    return torch_predictor(recipe, network)


def _read_graph(recipe: Recipe, path: Path) -> Predictor:
    try:
        return onnx_predictor(recipe, path)
    except Exception:  # ONNX Runtime's errors share no other base
        raise _damaged(path) from None


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is missing or damaged. Run `holter compare` again to write it anew.")
