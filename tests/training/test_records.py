"""The record lists, the shipped notes, and the command's checks. None of these needs PyTorch."""

import shutil

import pytest

from bench.databases import DS2
from holter.dsp.nn.layers import WEIGHTS_FOLDER
from training import cli
from training.cli import NETWORKS, main
from training.corpus import RECORD_LISTS, find_corpora, read_list
from training.weights import sha256


def test_every_shipped_file_can_be_trained():
    assert {path.stem for path in WEIGHTS_FOLDER.glob("*.npz")} == set(NETWORKS)
    for position, needed in enumerate(NETWORKS.values()):
        assert set(needed) <= set(list(NETWORKS)[:position])


@pytest.mark.parametrize("network", NETWORKS)
def test_the_note_is_of_the_file_beside_it(network):
    fields = (WEIGHTS_FOLDER / f"{network}.txt").read_text().splitlines()
    assert f"SHA-256: {sha256(WEIGHTS_FOLDER / f'{network}.npz')}" in fields


@pytest.mark.parametrize("network", NETWORKS)
def test_no_list_holds_a_validation_record_or_a_record_twice(network):
    listed = read_list(RECORD_LISTS / f"{network}.txt")
    mitdb = {name for database, name in listed if database == "mitdb"}
    assert len(mitdb) >= 25
    assert not mitdb & DS2
    assert ("118" in mitdb) == (network in ("labels", "atrial"))
    assert len(set(listed)) == len(listed)


def test_the_real_data_holds_every_listed_record(shared):
    corpora = find_corpora(shared("data"), RECORD_LISTS, [*NETWORKS, "vf-scored"])
    assert [len(corpus) for corpus in corpora.values()] == [200, 570, 987, 764, 1086, 7]


def test_only_listed_records_are_taken_in_the_order_of_the_list(made_corpus, tmp_path):
    (tmp_path / "some.txt").write_text("# a comment\nnstdb ma em  # another\n\nludb 3\nludb 1\n")
    corpus = find_corpora(made_corpus[0], tmp_path, ["some"], held_out=["ludb/1"])["some"]
    assert [str(record) for record in corpus] == ["nstdb/ma", "nstdb/em", "ludb/3"]


def test_missing_records_are_named_in_one_line_before_any_training(made_corpus, tmp_path, capsys):
    data, output = shutil.copytree(made_corpus[0], tmp_path / "data"), tmp_path / "weights"
    shutil.rmtree(data / "qtdb")
    for name in ("ludb/data/3.atr_v5", "nstdb/em.hea", "nstdb/118e06.dat"):
        (data / name).unlink()
    assert main([str(data), "--lists", str(made_corpus[1]), "--output", str(output)]) == 1
    expected = f"training: missing or incomplete in {data}: ludb 3; nstdb em 118e06; all of qtdb\n"
    assert tuple(capsys.readouterr()) == ("", expected)
    assert not output.exists()


def test_a_mistyped_hold_out_is_refused(made_corpus, tmp_path, capsys):
    data, lists = map(str, made_corpus)
    assert main([data, "--lists", lists, "--output", str(tmp_path), "--hold-out", "101"]) == 1
    assert "101 is in no list" in capsys.readouterr().err


def test_without_pytorch_it_says_what_to_install(made_corpus, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cli, "find_spec", lambda name: None)
    data, lists = map(str, made_corpus)
    assert main([data, "--lists", lists, "--output", str(tmp_path)]) == 1
    assert "pip install -e '.[train]'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments", ["missing", ". qsr", ". --steps 0", ". --seed -1", ". --folds 5", ". vf --refine qrs.npz"]
)
def test_wrong_usage(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
