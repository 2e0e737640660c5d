import pytest

from tests.training.made_corpus import write_corpus


@pytest.fixture(scope="session")
def made_corpus(tmp_path_factory):
    """The data folder, and the folder of its record lists. No test may change them."""
    folder = tmp_path_factory.mktemp("corpus")
    write_corpus(folder / "data", folder / "lists")
    return folder / "data", folder / "lists"
