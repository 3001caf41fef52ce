import pytest
from playwright.sync_api import expect

from tests.conftest import skip_without
from tests.support.browser import chromium, find_chromium

PATIENCE_MS = 60_000


# Playwright keeps an event loop running, which must be gone before other modules start theirs.
@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        skip_without("Chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as running:
        yield running


@pytest.fixture
def client(server):
    with server.client() as connected:
        yield connected


@pytest.fixture
def visit(browser, server):
    """Opens a page. The test fails if it logs an error, opens an alert or asks another host for anything.

    Chromium itself logs each refused request; `refusals` lists words from those that the test provokes.
    With `polls` off, only the event stream can bring news.
    """
    contexts, faults = [], []

    def open_page(path, at=server, refusals=(), polls=True, **options):
        context = browser.new_context(**{"viewport": {"width": 1400, "height": 900}, **options})
        context.set_default_timeout(PATIENCE_MS)
        contexts.append(context)
        if not polls:
            context.add_init_script("setInterval = () => 0")

        def on_console(message):
            provoked = message.text.startswith("Failed to load") and any(
                word in message.text for word in refusals
            )
            if message.type in ("error", "warning") and not provoked:
                faults.append(f"{message.text} at {message.location['url']}")

        def on_request(request):
            page.requests.append(request)
            if not request.url.removeprefix("blob:").startswith((f"{at.url}/", "data:")):
                faults.append(f"a request to {request.url}")

        context.on("console", on_console)
        context.on("request", on_request)
        context.on("weberror", lambda error: faults.append(error.error.stack))
        context.on("dialog", lambda dialog: (faults.append("an alert"), dialog.dismiss()))
        page = context.new_page()
        page.requests = []
        page.goto(at.url + path)
        return page

    yield open_page
    seen = list(faults)
    for context in contexts:
        context.close()
    assert seen == []
