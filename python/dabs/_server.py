"""A dabs server, and the campaigns on it."""

import json
import os
from collections.abc import Iterator
from functools import partial
from typing import Any

from ._campaign import Campaign, created, loaded, made_from_table, planned
from ._values import Table, given
from .answers import Details, Plan


class Server:
    """Make one with `connect`."""

    def __init__(self, url: str, key: str | None, timeout: float, retries: int) -> None:
        # Importing the standard library's HTTP takes longer than all the rest of this package.
        from ._remote import Connection, OnServer

        self._connection = Connection(url, key, timeout, retries)
        self._home = partial(OnServer, self._connection)

    def __repr__(self) -> str:
        return f"<dabs.Server {self._connection.url}>"

    def campaign(self, campaign_id: object) -> Campaign:
        """The campaign with this id. It raises NotFoundError if there is none."""
        campaign = Campaign._at(self._home(str(campaign_id)))
        campaign.details()
        return campaign

    def campaigns(self, search: str | None = None, *, archived: bool = False) -> Iterator[Details]:
        """The campaigns, newest first. `search` looks in their names and in those of their factors and responses."""
        query = given({"search": search, "archived": archived})
        while True:
            page = json.loads(self._home().send("list_campaigns", query, {}))
            yield from map(Details, page["campaigns"])
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def create(self, **definition: Any) -> Campaign:
        """Makes a campaign on the server, from the arguments of `Campaign`."""
        return Campaign._at(created(self._home(), definition))

    def from_table(self, table: Table, **options: Any) -> Campaign:
        """Does `dabs.from_table` on the server."""
        return made_from_table(self._home(), table, options)

    def load(self, source: Campaign | str | os.PathLike[str]) -> Campaign:
        """Puts a copy of a campaign, or of a saved one, on the server, under a new id."""
        return loaded(self._home(), source)

    def plan(self, factors: object, effect_size: float, **options: Any) -> Plan:
        """Does `dabs.plan` on the server."""
        return planned(self._home(), {"factors": factors, "effect_size": effect_size} | options)


def connect(url: str, key: str | None = None, *, timeout: float = 300, retries: int = 8) -> Server:
    """A server, such as `http://127.0.0.1:8080`, with its API key if it needs one.

    A request that gets no answer within `timeout` seconds, or finds the server busy or down, is sent again up to
    `retries` times, with growing pauses. The server stores it once, however many of the attempts arrive.
    """
    return Server(url, key, timeout, retries)
