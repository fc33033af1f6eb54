"""Runs, singly and as a table."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, Protocol

from .. import _html
from .._answer import Answer
from ._base import Tabular
from ._campaigns import Details

if TYPE_CHECKING:
    import pandas


class Run(Answer):
    """One run. `settings` has a value for each factor, and `responses` the mean reading of each result so far."""

    number: int
    status: Literal["pending", "observed", "failed", "excluded", "withdrawn"]
    aim: Literal["screen", "improve", "confirm", "characterise"]
    settings: dict[str, Any]
    responses: dict[str, float]
    blocks: dict[str, str]
    well: str | None
    id: str

    def __hash__(self) -> int:
        return hash(self.id)

    def _result(self, response: str) -> float | str | None:
        """As a sheet has it, so that a limit or a proportion is still one when the table comes back."""
        sent = self["readings_as_sent"].get(response, [])
        if sent and all(isinstance(reading, dict) and "trials" in reading for reading in sent):
            return "; ".join(f"{reading['successes']} of {reading['trials']}" for reading in sent)
        sign = {"below": "<", "above": ">"}.get(self["censored"].get(response))
        return f"{sign}{self.responses[response]}" if sign else self.responses.get(response)

    def _repr_html_(self) -> str:
        results = {response: self._result(response) for response in self.responses}
        return _html.table([{"run_number": self.number, "run_status": self.status} | self.settings | results])


class _Owner(Protocol):
    def details(self) -> Details: ...


class Runs(list[Run], Tabular):
    """A list of runs. As a table it has the columns of the run sheet, which `Campaign.tell_table` takes back."""

    def __init__(self, runs: Iterable[Run], campaign: _Owner) -> None:
        super().__init__(runs)
        self._campaign = campaign

    def to_records(self) -> list[dict[str, Any]]:
        details = self._campaign.details()
        has_wells = any(run.well for run in self)
        return [
            {"run_number": run.number, "run_id": run.id, "run_status": run.status}
            | ({"run_well": run.well} if has_wells else {})
            | {block: run.blocks.get(block) for block in details.blocks}
            | {factor["name"]: run.settings.get(factor["name"]) for factor in details.factors}
            | {response["name"]: run._result(response["name"]) for response in details.responses}
            for run in self
        ]

    def to_pandas(self) -> "pandas.DataFrame":
        """The table for pandas, which must be installed. A column of results that is still empty is one of numbers."""
        frame = super().to_pandas()
        measured = [own["name"] for own in self._campaign.details().responses if own.get("kind") != "proportion"]
        return frame.astype({name: float for name in measured if name in frame and frame[name].isna().all()})

    def _repr_html_(self) -> str:
        return _html.table(
            {title: cell for title, cell in row.items() if title != "run_id"} for row in self.to_records()
        )
