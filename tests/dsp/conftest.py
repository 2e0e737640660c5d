from functools import partial

import pytest

from tests.dsp import synthetic


@pytest.fixture(scope="session")
def run(delineator):
    """The pipeline, with each delineator in turn."""
    return partial(synthetic.run, delineator=delineator)
