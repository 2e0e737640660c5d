"""For the tests that open a page in real Chromium."""

from playwright.sync_api import expect

PATIENCE_MS = 120_000


def settled(page):
    expect(page.locator("#strip")).to_have_attribute("aria-busy", "false")
    return page
