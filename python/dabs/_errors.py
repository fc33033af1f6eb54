"""What dabs raises and warns of."""

from collections.abc import Mapping, Sequence
from typing import Any


def worded(cause: str, remedies: Sequence[Mapping[str, str]], separator: str) -> str:
    """The cause and its remedies, with each option as a keyword argument."""
    ways = [
        f"{remedy['purpose']} with {remedy['option']}={remedy['value']!r}" if "option" in remedy else remedy["advice"]
        for remedy in remedies
    ]
    return f"{cause}{separator}{', or '.join(ways)}" if ways else cause


class DabsError(Exception):
    """dabs did not do what was asked.

    `code` is stable, and particular to the cause, such as `step_too_wide`. `field` is the path of the argument at
    fault, such as `factors[2].step`, or None. `remedies` are the ways to mend it, as data.
    """

    def __init__(
        self, message: str, code: str, field: str | None = None, remedies: Sequence[Mapping[str, str]] = ()
    ) -> None:
        # All four go into `args`, so that the error survives the pickling between processes.
        super().__init__(message, code, field, remedies)
        self.code, self.field, self.remedies = code, field, list(remedies)

    def __str__(self) -> str:
        return str(self.args[0])


class InvalidError(DabsError, ValueError):
    """The request is wrong in itself. Nothing was stored."""


class ConflictError(DabsError):
    """The request is at odds with the campaign, as where its budget is spent. Nothing was stored."""


class NotFoundError(DabsError, LookupError):
    """There is no such campaign or run."""


class AccessError(DabsError):
    """The server needs a key, or one with another role."""


class UnavailableError(DabsError):
    """The server did not answer, in any of the attempts. A write may or may not have been stored."""


class DabsWarning(UserWarning):
    """Something to check about a request that was taken. `code` tells the kinds apart."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


KINDS: dict[int, type[DabsError]] = {
    400: InvalidError,
    401: AccessError,
    403: AccessError,
    404: NotFoundError,
    409: ConflictError,
    412: ConflictError,
    413: InvalidError,
    422: InvalidError,
}


def error_of(problem: Mapping[str, Any]) -> DabsError:
    remedies = problem.get("remedies", [])
    message = worded(problem.get("cause") or problem["detail"], remedies, "; ")
    return KINDS.get(problem["status"], DabsError)(message, problem["code"], problem.get("field"), remedies)
