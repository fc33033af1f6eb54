"""Requests to a server, each sent again until it is answered."""

import json
import os
import time
from collections.abc import Sequence
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import HTTPRedirectHandler, Request, build_opener

from ._errors import DabsError, InvalidError, UnavailableError, error_of
from ._homes import Body, Home, Parameters, encoded
from ._values import plain

ROUTES = {
    "amend_campaign": "PATCH /campaigns/{id}",
    "correct_run": "PATCH /campaigns/{id}/runs/{run_id}",
    "create_campaign": "POST /campaigns",
    "create_from_sheet": "POST /campaigns/from-sheet",
    "evaluate_design": "GET /campaigns/{id}/design-evaluation",
    "export_campaign": "GET /campaigns/{id}/export",
    "follow_up": "POST /campaigns/{id}/follow-up",
    "get_advice": "GET /campaigns/{id}/advice",
    "get_best": "GET /campaigns/{id}/best",
    "get_campaign": "GET /campaigns/{id}",
    "get_contour": "GET /campaigns/{id}/plots/contour",
    "get_fit": "GET /campaigns/{id}/fit",
    "get_history": "GET /campaigns/{id}/history",
    "get_operating_ranges": "GET /campaigns/{id}/operating-ranges",
    "get_passing_map": "GET /campaigns/{id}/plots/operating-ranges",
    "get_plot": "GET /campaigns/{id}/plots/{picture}",
    "get_posterior": "GET /campaigns/{id}/posterior",
    "get_report": "GET /campaigns/{id}/report",
    "get_trade_off": "GET /campaigns/{id}/plots/trade-off",
    "get_trade_offs": "GET /campaigns/{id}/trade-offs",
    "import_campaign": "POST /campaigns/import",
    "import_sheet": "POST /campaigns/{id}/import",
    "list_campaigns": "GET /campaigns",
    "list_runs": "GET /campaigns/{id}/runs",
    "next_design": "POST /campaigns/{id}/next-design",
    "observe": "POST /campaigns/{id}/observations",
    "plan_budget": "POST /plans",
    "predict": "POST /campaigns/{id}/predict",
    "withdraw": "POST /campaigns/{id}/runs/withdraw",
    "write_transfers": "POST /campaigns/{id}/transfers",
}
TAKE_FILES = {"create_from_sheet", "import_sheet"}
# What dabs, or a proxy before it, answers when the same request may work a little later.
PASSING = {408, 429, 502, 503, 504}
FIRST_PAUSE, LONGEST_PAUSE = 0.2, 10.0


class _NoRedirects(HTTPRedirectHandler):
    """Following one would turn a write into a read, and could take the key to another host."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _refusal(answer: HTTPError, url: str) -> DabsError:
    if answer.headers.get_content_type() == "application/problem+json":
        return error_of(json.load(answer))
    moved = f", and points to {answer.headers['Location']}" if "Location" in answer.headers else ""
    detail = f"{url} answered {answer.code} {answer.reason}{moved}; that is no answer of dabs, so check the address"
    return error_of({"status": answer.code, "detail": detail, "code": "not_dabs"})


class Connection:
    def __init__(self, url: str, key: str | None, timeout: float, retries: int) -> None:
        if not url.startswith(("http://", "https://")):
            raise InvalidError(f"url is {url!r}; it must start with http:// or https://", "schema_mismatch", "url")
        self.url, self._key, self._timeout, self._retries = url.rstrip("/"), key, timeout, retries
        self._opener = build_opener(_NoRedirects)

    def _request(self, operation: str, campaign_id: str, parameters: Parameters, content: bytes) -> Request:
        method, route = ROUTES[operation].split()
        query = plain(parameters)
        names = {name: quote(query.pop(name), safe="") for name in ("run_id", "picture") if name in query}
        path = route.format(id=quote(campaign_id, safe=""), **names)
        query = {name: json.dumps(value) if isinstance(value, bool) else value for name, value in query.items()}
        headers = {"Authorization": f"Bearer {self._key.strip()}"} if self._key else {}
        if method != "GET":
            # Every attempt has the same key, so the server stores the request once, however many reach it.
            headers["Idempotency-Key"] = os.urandom(16).hex()
            headers["Content-Type"] = "application/octet-stream" if operation in TAKE_FILES else "application/json"
        url = self.url + path + (f"?{urlencode(query, doseq=True)}" if query else "")
        return Request(url, None if method == "GET" else content, headers, method=method)

    def send(self, operation: str, campaign_id: str, parameters: Parameters, content: bytes) -> str:
        request = self._request(operation, campaign_id, parameters, content)
        pause = FIRST_PAUSE
        for attempts_left in range(max(self._retries, 0), -1, -1):
            asked_pause = ""
            try:
                with self._opener.open(request, timeout=self._timeout) as answer:
                    return str(answer.read().decode())
            except HTTPError as answer:
                with answer:
                    if answer.code not in PASSING:
                        raise _refusal(answer, self.url) from None
                    cause, asked_pause = f"{answer.code} {answer.reason}", answer.headers.get("Retry-After", "")
            except (OSError, HTTPException) as error:
                cause = str(error)
            if attempts_left:
                time.sleep(min(max(pause, int(asked_pause) if asked_pause.isdecimal() else 0), LONGEST_PAUSE))
                pause *= 2
        stored = (
            "" if request.method == "GET" else "; the request may have been stored, so look before you send it again"
        )
        raise UnavailableError(f"{self.url} is unavailable ({cause}){stored}", "unavailable")


class OnServer:
    def __init__(self, connection: Connection, campaign_id: str = "") -> None:
        self._connection, self.id = connection, campaign_id

    def send(self, operation: str, parameters: Parameters, body: Body, earlier: Sequence[Home] = ()) -> str:
        if not all(isinstance(home, OnServer) for home in earlier):
            message = "learn_from has a campaign that is not on the server; put it there with Server.load"
            raise InvalidError(message, "unknown_campaign", "learn_from")
        return self._connection.send(operation, self.id, parameters, encoded(body, earlier))

    def make(
        self, operation: str, parameters: Parameters, body: Body, earlier: Sequence[Home] = ()
    ) -> tuple[str, "OnServer"]:
        answer = self.send(operation, parameters, body, earlier)
        return answer, OnServer(self._connection, json.loads(answer)["id"])
