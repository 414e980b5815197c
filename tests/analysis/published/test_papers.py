"""Each paper's detector and network, on a few minutes of DS1."""

import numpy as np
import pytest
import torch
from scipy.signal import resample_poly

from analysis.published import PAPERS
from analysis.published.comparison.results import count_parameters
from analysis.published.comparison.training import Learner
from analysis.published.lead import RATE_HZ, as_published
from analysis.published.model import Examples, class_numbers
from analysis.published.networks import onnx_predictor, quantise, torch_predictor
from analysis.published.papers import MODELS, jeon, kurniawan, pomprapa, rrr, seitanidis
from analysis.research.evaluate.matching import pair_beats

MINUTES_5 = 300 * RATE_HZ


def learned(recipe, examples, steps, batch):
    torch.set_num_threads(1)
    learner, chance = Learner(recipe, seed=0), np.random.default_rng(0)
    for _ in range(steps):
        learner.step(examples[chance.integers(len(examples), size=batch)])
    return learner.network


def normal_and_ventricular(model, record):
    """120 beats to learn from and 40 others, each half N and half V."""
    label = class_numbers(model.classes, record.symbol)
    classes = Examples(model.cut(record.lead, record.at), label).by_class()
    assert len(classes) == 2
    return (
        Examples.joined([each[rows] for each in classes])
        for rows in (np.arange(60), np.arange(60, 80))
    )


def errors(record, found_at):
    """Missed and false beats in the first five minutes, as a share of the beats."""
    true_at = record.at[record.at < MINUTES_5]
    return (pair_beats(true_at / RATE_HZ, found_at / RATE_HZ) < 0).sum() / len(true_at)


@pytest.fixture(scope="module")
def detectors(mitdb):
    learns = rrr.MODEL.detector
    examples = Examples.joined([learns.examples(mitdb(name)) for name in ("101", "106", "119")])
    predict = torch_predictor(learns.recipe, learned(learns.recipe, examples, 1500, 256))
    return {
        "kathirvel": jeon.detect,
        "wavelet": pomprapa.detect,
        "qvat": kurniawan.detect,
        "feed-forward": lambda lead: rrr.detect(lead, predict),
    }


each_detector = pytest.mark.parametrize("name", ["kathirvel", "wavelet", "qvat", "feed-forward"])


@each_detector
@pytest.mark.parametrize("record", ["115", "223"])
def test_a_detector_finds_a_new_patients_beats(detectors, mitdb, name, record):
    assert errors(mitdb(record), detectors[name](mitdb(record).lead[:MINUTES_5])) < 0.02


@each_detector
def test_another_rate_unit_and_offset_give_the_same_beats(detectors, mitdb, name):
    microvolts = 1000 * resample_poly(mitdb("115").lead[:MINUTES_5], 25, 36) + 50_000
    assert errors(mitdb("115"), detectors[name](as_published(microvolts, 250))) < 0.02


@each_detector
@pytest.mark.parametrize("level", [0.0, 3.0, np.nan])
def test_a_flat_or_missing_lead_has_no_beats(detectors, name, level):
    assert len(detectors[name](as_published(np.full(20 * RATE_HZ, level), RATE_HZ))) == 0


def test_the_feed_forward_detector_looks_at_most_400_ms_ahead(detectors, mitdb):
    lead, detect = mitdb("223").lead[: 30 * RATE_HZ], detectors["feed-forward"]
    whole = detect(lead)
    for settled in whole[5:25] + 1:
        so_far = detect(lead[: settled + 144])
        assert so_far[so_far < settled].tolist() == whole[whole < settled].tolist()


@pytest.mark.parametrize(
    ("name", "steps", "batch"),
    [
        ("jeon-baseline", 60, 8),
        ("jeon-light", 80, 8),
        ("rrr", 250, 32),
        ("pomprapa", 60, 32),
        ("kurniawan", 70, 4),
    ],
)
def test_a_network_learns_to_tell_ventricular_beats_from_normal(mitdb, name, steps, batch):
    model = MODELS[name]
    train, test = normal_and_ventricular(model, mitdb("119"))
    predict = torch_predictor(model.recipe, learned(model.recipe, train, steps, batch))
    assert (predict(test.segments).argmax(axis=1) == test.label).mean() >= 0.9


def test_the_image_network_learns_and_keeps_it_in_8_bits(mitdb, tmp_path):
    recipe, graph = seitanidis.MODEL.recipe, tmp_path / "int8.onnx"
    train, test = normal_and_ventricular(seitanidis.MODEL, mitdb("119"))
    network = learned(recipe, train, 40, 8)
    quantise(recipe, network, train.segments[::4], graph)
    assert (onnx_predictor(recipe, graph)(test.segments).argmax(axis=1) == test.label).mean() >= 0.9
    assert graph.stat().st_size < 1.2 * count_parameters(network)


def test_the_networks_have_the_sizes_that_their_papers_state():
    assert count_parameters(rrr.MODEL.detector.recipe.network()) == 7956
    assert count_parameters(rrr.MODEL.recipe.network()) == 6273
    assert count_parameters(pomprapa.MODEL.recipe.network()) == 16036
    assert kurniawan.MODEL.recipe.present(torch.rand(1, 384)).shape == (1, 3, 258, 347)
    assert seitanidis.MODEL.recipe.present(torch.rand(1, 128)).shape == (1, 1, 128, 128)


@pytest.mark.parametrize("model", [jeon.BASELINE, jeon.LIGHT], ids=lambda model: model.name)
def test_bucketing_gives_a_beat_the_same_answer_in_any_company(mitdb, model):
    at = np.cumsum([400, 130, 130, 130, 300, 300, 300, 900, 900, 450, 450])
    spectra = model.recipe.present(torch.from_numpy(model.cut(mitdb("119").lead[:9000], at)))
    network = model.recipe.network().eval()
    with torch.no_grad():
        alone = torch.cat([network(each[None]) for each in spectra])
        assert torch.allclose(network(spectra), alone, atol=1e-4)


@pytest.mark.parametrize(("model", "each"), [(kurniawan.MODEL, 7129), (seitanidis.MODEL, 3000)])
def test_balancing_thins_large_classes_and_fills_small_ones_with_new_beats(model, each):
    chance = np.random.default_rng(0)
    label = np.repeat([0, 1], [8000, 400])
    balanced = model.select(Examples(chance.random((len(label), 32)), label), chance)
    assert np.bincount(balanced.label).tolist() == [each, each]
    assert len(np.unique(balanced[balanced.label == 1].segments, axis=0)) > each / 2


def test_the_command_line_offers_every_paper():
    assert set(PAPERS) == {model.paper for model in MODELS.values()}
