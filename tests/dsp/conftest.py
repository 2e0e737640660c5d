from functools import partial

import pytest

from holter.model.thresholds import DELINEATORS
from tests.dsp import synthetic


@pytest.fixture(scope="session", params=DELINEATORS)
def delineator(request):
    return request.param


@pytest.fixture(scope="session")
def run(delineator):
    """The pipeline, with each delineator in turn."""
    return partial(synthetic.run, delineator=delineator)
