"""A server behind a poor network, and one that needs a key."""

import subprocess
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import dabs
import pytest
from conftest import COMMAND, REACTOR, serving


@contextmanager
def relay(url, troubles):
    """Passes requests on, after meeting each of the `troubles` in turn: a status of its own, or an answer that is lost."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            trouble = troubles.pop(0) if troubles else None
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, content = trouble, [("Location", url + self.path)], b""
            if trouble in (None, "lost"):
                connection = HTTPConnection(url.removeprefix("http://"))
                connection.request(self.command, self.path, body, dict(self.headers))
                answer = connection.getresponse()
                status, headers, content = answer.status, answer.getheaders(), answer.read()
                connection.close()
            if trouble != "lost":
                self.send_response(status)
                for header in headers:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_write_whose_answer_was_lost_is_stored_once(url):
    troubles = ["lost", 503]
    with relay(url, troubles) as address:
        server = dabs.connect(address)
        campaign = server.create(**REACTOR | {"name": "Over a poor line"})
        troubles += [502, "lost", "lost"]
        campaign.tell({"temperature": 150, "feed": 1, "lot": "007"}, {"yield": 61.5})
        assert not troubles and [details.observed for details in server.campaigns("poor line")] == [1]


def test_a_server_that_stays_away_or_has_moved_is_an_error(url):
    with relay(url, [503, "lost", 302]) as address:
        with pytest.raises(dabs.UnavailableError, match="may have been stored"):
            dabs.connect(address, retries=1).create(**REACTOR)
        with pytest.raises(dabs.DabsError, match=f"points to {url}"):
            dabs.connect(address).create(**REACTOR)
    with pytest.raises(dabs.NotFoundError):
        dabs.connect(url).campaign("no/such")


def test_a_key_opens_a_server_that_has_keys(tmp_path):
    with serving(tmp_path) as server:
        command = [COMMAND, "key", "create", "notebook", "--role", "write"]
        key = subprocess.check_output(command, text=True, env=server.environment)
        campaign = dabs.connect(server.url, key=key).create(**REACTOR)
        assert campaign.history()[0]["key"] == "notebook"
        with pytest.raises(dabs.AccessError):
            dabs.connect(server.url).campaign(campaign.id)
