"""The password, and reverse proxies."""

import base64
import http.client
import http.server
import threading
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest
from support.made_up_radar import Radar, served

from gdss_radar import InputError
from gdss_radar.cli.passwords import read_password
from gdss_radar.display.access import Access

PASSWORD = "grüne: Tür"


def ask(address, path, headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=20)) as connection:
        connection.request("GET", path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.getheaders(), answer.read()


def basic(password):
    return {"Authorization": f"Basic {base64.b64encode(f'anyone:{password}'.encode()).decode()}"}


@contextmanager
def reverse_proxy(address, passed_on):
    """Shows `address` under /radar, and tells it that its name is radar.example."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/radar"):
                return self.send_error(404)
            headers = {"Host": "Radar.example:8443", "Authorization": self.headers.get("Authorization", "")}
            status, headers, body = ask(address, passed_on(self.path), headers)
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            return self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.05,)).start()
        try:
            yield f"127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


@pytest.mark.parametrize(
    ("path", "passed_on"),
    [("/radar", lambda path: "/" + path.removeprefix("/radar")), ("/radar/", lambda path: path)],
    ids=["taken off", "left on"],
)
def test_it_works_behind_a_proxy_under_a_name_and_a_path_with_a_password(page, path, passed_on):
    with (
        served(Access("127.0.0.1", ["https://radar.example/radar"], "sesame")) as (address, publisher),
        reverse_proxy(address, passed_on) as place,
    ):
        page.goto(f"http://me:sesame@{place}{path}#kmh", wait_until="commit")
        page.wait_for_url("**/radar/#kmh")
        Radar(publisher, page).status()
        assert page.get_attribute("#kmh", "aria-pressed") == "true"
        page.goto("about:blank")


def test_nothing_is_served_without_the_password_or_under_another_name():
    with served(Access("127.0.0.1", ["radar.example"], PASSWORD)) as (address, _):
        for path in "/", "/state", "/static/main.js":
            wrong = [{}, basic(""), basic(PASSWORD[:-1]), {"Authorization": "Basic ü"}]
            assert [ask(address, path, headers)[0] for headers in wrong] == [401] * 4
            names = "radar.example", "localhost:1", "other.example"
            assert [ask(address, path, basic(PASSWORD) | {"Host": name})[0] for name in names] == [200, 200, 403]
        assert ask(address, "/static/../server.py", basic(PASSWORD))[0] == 404


def test_a_bad_address_or_an_empty_password_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="--web-url /radar: write the address"):
        Access("127.0.0.1", ["/radar"])
    (tmp_path / "notepad.txt").write_text(f"{PASSWORD}\r\n", "utf-8-sig")
    monkeypatch.setenv("SECRET", "")
    assert read_password(tmp_path / "notepad.txt", "SECRET") == PASSWORD and read_password(None, "UNSET") is None
    with pytest.raises(InputError, match="SECRET is set, but empty"):
        read_password(None, "SECRET")
