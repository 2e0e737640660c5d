import contextlib
import os
import shutil
from functools import partial
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from holter.analysis.study.study import open_study
from holter.review.app import make_app
from holter.review.guard import Guard
from holter.review.session import ReviewSession
from holter.review.site import listen, serving
from holter.storage.selection import Selection
from tests.review.pages import PATIENCE_MS, settled
from tests.review.recordings import Recorder, new_writer, patient_block


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    writer = new_writer(tmp_path_factory.mktemp("analysed"))
    writer.write(patient_block())
    writer.close(None)
    open_study(writer.folder, Selection())
    return writer.folder


@pytest.fixture
def recording(analysed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(analysed, tmp_path / analysed.name))


@pytest.fixture
def as_if_long(monkeypatch):
    monkeypatch.setattr("holter.review.state.MANY_BEATS", 50)


class Client:
    """Asks as the page does."""

    def __init__(self, session, address):
        guard = Guard(address)
        self.session, self.token, self.http = session, guard.token, make_app(session, guard).test_client()

    def get(self, path, headers=None, **query):
        return self.http.get(f"/{self.token}/{path}", query_string=query, headers=headers)

    def post(self, path, headers=None, **body):
        return self.http.post(f"/{self.token}/{path}", json=body, headers=headers)


@pytest.fixture
def client_of():
    with contextlib.ExitStack() as held:

        def make(path, address="127.0.0.1", **selection):
            return Client(
                held.enter_context(contextlib.closing(ReviewSession(path, Selection(**selection)))), address
            )

        yield make


@pytest.fixture
def recorder(tmp_path):
    recorder = Recorder(tmp_path)
    recorder.record(20)
    yield recorder
    recorder.writer.close(None)


@pytest.fixture(scope="package")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="package")
def browser(downloads):
    """HOLTER_BROWSER may name Firefox's program, which is then driven through WebDriver BiDi."""
    name = os.environ.get("HOLTER_BROWSER", "chromium")
    if not (program := shutil.which(name)):
        pytest.skip(f"needs {name}; `sh .ci/system-packages test` installs chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        firefox = partial(playwright.firefox.launch, channel="moz-firefox")
        launch = firefox if "firefox" in name else playwright.chromium.launch
        with contextlib.closing(launch(executable_path=program, downloads_path=downloads)) as it:
            yield it


@pytest.fixture
def open_page(browser):
    """Fails the test on any error in the page, or any request to another place. With `may_fail`,
    the server may refuse or be gone."""
    faults = []
    with contextlib.ExitStack() as held:

        def make(app_of, size=(1280, 720), touch=False, may_fail=False):
            address = held.enter_context(serving(app_of, held.enter_context(listen("127.0.0.1", 0))))
            viewport = {"width": size[0], "height": size[1]}
            page = held.enter_context(browser.new_page(viewport=viewport, has_touch=touch))
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", lambda error: faults.append(error))
            allowed = ("Failed to load resource",) if may_fail else ()
            page.on("console", lambda line: line.text.startswith(allowed) or faults.append(line.text))
            page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
            page.goto(address)
            return settled(page)

        yield make
    assert not faults


@pytest.fixture
def page_of(client_of, open_page):
    return lambda path, **screen: open_page(partial(make_app, client_of(path).session), **screen)
