"""Where a campaign lives. Each operation has the name that it has in the OpenAPI document."""

import json
import threading
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from . import _native
from ._errors import error_of
from ._values import plain

Parameters = Mapping[str, object]
Body = Mapping[str, object] | bytes


class Home(Protocol):
    """A campaign in this process or on a server, or only the place where one is to be made."""

    @property
    def id(self) -> str: ...

    def send(self, operation: str, parameters: Parameters, body: Body, earlier: Sequence["Home"] = ()) -> str:
        """Returns the answer. `earlier` are the campaigns to learn from."""

    def make(
        self, operation: str, parameters: Parameters, body: Body, earlier: Sequence["Home"] = ()
    ) -> tuple[str, "Home"]:
        """Returns the answer, and the campaign that the operation has made."""


def encoded(body: Body, earlier: Sequence[Home]) -> bytes:
    if isinstance(body, bytes):
        return body
    fields: dict[str, Any] = plain(body)
    if earlier:
        fields["learn_from"] = [*(fields.get("learn_from") or []), *(home.id for home in earlier)]
    return json.dumps(fields).encode()


class InProcess:
    def __init__(self, state: _native.State | None = None, campaign_id: str = "") -> None:
        self._state, self.id = state, campaign_id
        self._turn = threading.Lock()

    @classmethod
    def _copy_of(cls, home: Home) -> "InProcess":
        if isinstance(home, InProcess):
            return home
        return cls().make("import_campaign", {}, home.send("export_campaign", {}, {}).encode())[1]

    def _perform(
        self, operation: str, parameters: Parameters, body: Body, earlier: Sequence[Home]
    ) -> tuple[str, _native.State | None]:
        copies = [self._copy_of(home) for home in earlier]
        states = [copy._state for copy in copies if copy._state]
        try:
            return _native.perform(operation, self._state, json.dumps(plain(parameters)), encoded(body, copies), states)
        except _native.Refusal as refusal:
            raise error_of(json.loads(refusal.args[0])) from None

    def send(self, operation: str, parameters: Parameters, body: Body, earlier: Sequence[Home] = ()) -> str:
        # Two threads that both began from one state would lose one of their results.
        with self._turn:
            answer, state = self._perform(operation, parameters, body, earlier)
            self._state = state or self._state
        return answer

    def make(
        self, operation: str, parameters: Parameters, body: Body, earlier: Sequence[Home] = ()
    ) -> tuple[str, "InProcess"]:
        answer, state = self._perform(operation, parameters, body, earlier)
        return answer, InProcess(state, json.loads(answer)["id"])
