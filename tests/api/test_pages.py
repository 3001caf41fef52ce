"""The pages, and the files that they load."""

import pytest


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_may_load_only_the_services_own_files(server, path):
    with server.client() as client:
        rules = client.get(path).headers["content-security-policy"].split("; ")
    sources = {source for rule in rules for source in rule.split()[1:] if not source.startswith("'sha256-")}
    assert "default-src 'none'" in rules
    assert sources == {"'none'", "'self'", "data:"}


def test_files_are_revalidated_and_only_those_of_the_dashboard_are_served(server):
    with server.client() as client:
        script = client.get("/static/js/main.js")
        assert (script.headers["content-type"], script.headers["cache-control"]) == (
            "text/javascript",
            "no-cache",
        )
        assert (
            client.get("/static/js/main.js", headers={"If-None-Match": script.headers["etag"]}).status_code
            == 304
        )
        for path in ("/static/%2e%2e/pages.py", "/static/js", "/static/%00", "/static/" + "a" * 300):
            assert client.get(path).status_code == 404, path
