"""Each trainer takes a few steps, and Holter's numba network must then agree with the PyTorch model."""

import shutil
from importlib import import_module

import numpy as np
import pytest

from holter.analysis.labels import networks
from holter.analysis.labels.features import Features
from holter.dsp.nn.layers import WEIGHTS_FOLDER, load_weights
from holter.dsp.qrs.network import QrsNetwork
from holter.dsp.vf import network as vf
from holter.dsp.waves import network as waves
from training.cli import main
from training.corpus import find_corpora
from training.labels.examples import read_strips
from training.weights import in_use, sha256

torch = pytest.importorskip("torch", reason="needs PyTorch: pip install -e '.[train]'")

CLOSE = {"rtol": 1e-4, "atol": 1e-4}


@pytest.fixture
def run(made_corpus, tmp_path):
    def command(*arguments, output=tmp_path):
        data, lists = made_corpus
        return main(list(map(str, (data, *arguments, "--lists", lists, "--output", output, "--steps", 3))))

    return command


@pytest.fixture
def train(run, monkeypatch):
    """Trains one network into tmp_path, and returns the PyTorch models that were fitted."""

    def trained_models(network):
        trainer, models = import_module(f"training.{network}.train"), []
        real_fit = trainer.fit

        def fit(model, *arguments, **options):
            before = torch.nn.utils.parameters_to_vector(model.parameters()).detach().clone()
            real_fit(model, *arguments, **options)
            after = torch.nn.utils.parameters_to_vector(model.parameters())
            assert after.isfinite().all()
            assert (after != before).float().mean() > 0.9
            models.append(model)

        monkeypatch.setattr(trainer, "fit", fit)
        assert run(network) == 0
        return [model.eval().requires_grad_(False) for model in models]

    return trained_models


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def note_of(path):
    text = path.with_suffix(".txt").read_text()
    return dict(line.split(": ", 1) for line in text.splitlines())


def test_qrs(train, tmp_path):
    model = train("qrs")[-1]
    slopes = noise(3, 2048)
    with in_use([tmp_path / "qrs.npz"]):
        is_qrs, is_unreadable, _ = QrsNetwork()(slopes)
    np.testing.assert_allclose([is_qrs, is_unreadable], model(slopes, {3: 1})[0].numpy(), **CLOSE)
    assert not np.allclose(QrsNetwork()(slopes)[0], is_qrs, **CLOSE)  # the package's own are back


def test_waves(train, tmp_path):
    (model,) = train("waves")
    features = noise(5, waves.ROWS, waves.FEATURES)
    with in_use([tmp_path / "waves.npz"]):
        np.testing.assert_allclose(waves.WaveNetwork()(features), model(features).numpy(), **CLOSE)


def test_vf(train, tmp_path):
    (model,) = train("vf")
    first, steps = vf.BEFORE + 1, 16
    smooth = 100 * noise(2, first + steps * vf.STEP + vf.AFTER)
    with in_use([tmp_path / "vf.npz"]):
        logits = vf.VfNetwork(load_weights("vf"))(smooth, first, steps)[..., : len(vf.CLASSES)]
    np.testing.assert_allclose(logits, model(vf.scaled_slopes(smooth, first, steps, steps)).numpy(), **CLOSE)


def test_atrial(run, tmp_path, capsys):
    assert run("atrial") == 0
    assert "made chapman" in capsys.readouterr().out
    with np.load(tmp_path / "atrial.npz") as trained:
        assert {name: trained[name].shape for name in trained} == {
            name: values.shape for name, values in load_weights("atrial").items()
        }
        assert all(np.isfinite(trained[name]).all() for name in trained)


def test_labels(train, tmp_path, made_corpus, monkeypatch):
    monkeypatch.setattr("training.labels.train.EXCERPTS", 10)
    monkeypatch.setattr("training.labels.train.SIMULATED", 3)
    models, size = train("labels"), networks.ENSEMBLE_SIZE
    *rounds, rhythm_models = (models[k : k + size] for k in range(0, len(models), size))
    assert len(rounds) == networks.ROUNDS
    with in_use([tmp_path / "labels.npz"]):
        ensemble = networks.ensemble.__wrapped__()  # past its cache

    strip = read_strips(find_corpora(*made_corpus, ["labels"])["labels"])[0]
    features = Features(strip.beats, strip.beat_shapes, strip.rate_hz)
    given = features.round(features.priors())
    leads = features.lead_inputs(given.normals, np.arange(len(strip.beats)))
    inputs = [torch.tensor(part) for part in (given.beat_inputs, leads, features.lead_shares)]
    for number, members in enumerate(rounds):
        expected = torch.stack([model(*inputs) for model in members]).mean(0).softmax(1)
        found = networks.probabilities(ensemble, number, features, given)
        np.testing.assert_allclose(found, expected.numpy(), **CLOSE)
    expected = torch.stack([model(torch.tensor(given.rhythm_inputs)) for model in rhythm_models]).mean(0)
    np.testing.assert_allclose(networks.af_odds(ensemble, given), expected.numpy(), **CLOSE)


def test_the_seed_decides_the_weights(run, tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert run("vf", "--seed", seed, output=tmp_path / folder) == 0
    first, same, other = (sha256(tmp_path / folder / "vf.npz") for folder in "abc")
    assert first == same != other


def test_the_note_says_what_made_the_file(run, tmp_path):
    shipped = sha256(WEIGHTS_FOLDER / "waves.npz")
    with np.load(WEIGHTS_FOLDER / "qrs.npz") as stored:
        np.savez(tmp_path / "qrs.npz", **stored)  # uncompressed, so with another hash
    assert run("waves", "--seed", 7, "--hold-out", "ludb/3") == 0
    note = note_of(tmp_path / "waves.npz")
    assert note["SHA-256"] == sha256(tmp_path / "waves.npz")
    assert (
        note["Command"] == "python -m training DATA waves --seed 7 --steps 3 --lists LISTS --hold-out ludb/3"
    )
    assert note["Depends on"] == f"qrs.npz, SHA-256 {sha256(tmp_path / 'qrs.npz')}"
    assert (note["Seed"], note["Records of ludb"], note["Records of nstdb"]) == ("7", "1", "em ma")
    assert sha256(WEIGHTS_FOLDER / "waves.npz") == shipped


@pytest.mark.parametrize("network", ["waves", "labels"])
def test_a_later_network_learns_from_the_new_qrs_network(run, tmp_path, capsys, network):
    with np.load(WEIGHTS_FOLDER / "qrs.npz") as stored:
        blind = dict(stored)
    blind["head.bias"][0] = -1000
    np.savez(tmp_path / "qrs.npz", **blind)
    assert run(network) == 1
    assert "the QRS network finds no beats in" in capsys.readouterr().err


def test_refining_starts_from_the_given_weights(run, tmp_path):
    start = shutil.copy(WEIGHTS_FOLDER / "qrs.npz", tmp_path)
    assert run("qrs", "--refine", start) == 0
    with np.load(WEIGHTS_FOLDER / "qrs.npz") as before, np.load(tmp_path / "qrs.npz") as after:
        assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 0.01
    assert sha256(WEIGHTS_FOLDER / "qrs.npz") in note_of(tmp_path / "qrs.npz")["Depends on"]


def test_cross_validation_scores_every_database_and_keeps_its_folds(run, tmp_path, capsys):
    assert run("vf", "--folds", 2) == 0
    totals = [line.split(",")[0] for line in capsys.readouterr().out.splitlines() if ", all leads:" in line]
    assert totals == ["mitdb", "cudb", "svdb", "cinc2017", "ludb", "nstdb", "vfdb", "cinc2015"]
    first, second = (set(np.load(path)["unseen"]) for path in tmp_path.iterdir())
    assert "vfdb/418" in first ^ second
