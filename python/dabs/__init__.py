"""Adaptive experiments: which run to do next, which factors matter, and which settings to use.

`Campaign` works in this process, and `connect` gives campaigns with the same methods on a server.
"""

from . import answers
from ._campaign import Campaign, from_table, load, plan
from ._errors import AccessError, ConflictError, DabsError, DabsWarning, InvalidError, NotFoundError, UnavailableError
from ._native import VERSION as __version__
from ._server import Server, connect
from .answers import Advice, Best, Posterior, Run, Runs

__all__ = [
    "AccessError",
    "Advice",
    "Best",
    "Campaign",
    "ConflictError",
    "DabsError",
    "DabsWarning",
    "InvalidError",
    "NotFoundError",
    "Posterior",
    "Run",
    "Runs",
    "Server",
    "UnavailableError",
    "__version__",
    "answers",
    "connect",
    "from_table",
    "load",
    "plan",
]
