import pytest

from tests.released.recordings import RELEASES

assert RELEASES, "the releases' folders are missing"


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """The folder that add_release.py made. The test runs in an empty one."""
    monkeypatch.chdir(tmp_path)
    return request.param
