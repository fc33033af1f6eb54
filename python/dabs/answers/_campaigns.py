"""Answers about a campaign as a whole."""

from typing import Any, Literal

from .. import _html
from .._answer import Answer
from ._base import Tabular


class Details(Answer):
    """A campaign's definition as it was resolved, and its counts of runs."""

    id: str
    name: str
    budget: int
    observed: int
    pending: int
    remaining: int
    seed: int
    factors: list[dict[str, Any]]
    responses: list[dict[str, Any]]
    blocks: list[str]
    strategy_reason: str

    def _repr_html_(self) -> str:
        progress = f"{self.name}: {self.observed} of {self.budget} runs are observed, and {self.pending} are open."
        keys: list[str] = ["name", "unit", "low", "high", "step"]
        factors = ({key: own[key] for key in keys if key in own} for own in self.factors)
        return _html.sentences(progress, self.strategy_reason) + _html.table(factors) + _html.table(self.responses)


class Advice(Answer):
    """How many `runs` to ask for, with which aim, and why."""

    runs: int
    next_aim: Literal["screen", "improve", "confirm", "characterise"] | None
    advice: str
    code: str
    budget_spent: bool
    repeat: list[int]
    needs_steps: list[str]

    def __str__(self) -> str:
        return self.advice

    def _repr_html_(self) -> str:
        return _html.sentences(self.advice)


class Event(Answer):
    """One change, with the fields that it changed."""

    at: str
    action: str
    run_id: str | None
    by: str | None
    reason: str | None
    before: dict[str, Any]
    after: dict[str, Any]


class ImportSummary(Answer):
    """What became of a table's rows: new runs, runs that were added to, results stored already, and empty rows."""

    created: int
    updated: int
    unchanged: int
    skipped: int
    ignored_columns: list[str]
    warnings: list[str]


class FactorEvaluation(Answer):
    """One factor's power beside all other factors and alone, and the terms that the runs mix it up with."""

    name: str
    levels_tried: int
    power: float | None
    power_alone: float | None
    nearest: str | None
    correlation: float
    aliased_with: list[str]


class DesignEvaluation(Answer, Tabular):
    """What the runs can tell apart."""

    summary: list[str]
    runs: int
    effect_size: float
    factors: list[FactorEvaluation]
    aliased_interactions: list[list[str]]

    def to_records(self) -> list[dict[str, Any]]:
        return [factor.to_dict() | {"aliased_with": ", ".join(factor.aliased_with)} for factor in self.factors]

    def _sentences(self) -> list[str]:
        return self.summary

    def _chances(self) -> tuple[str, ...]:
        return ("power", "power_alone")


class Plan(Answer):
    """The chance of finding an effect against the number of runs. Its `plot` is SVG."""

    advice: str
    suggested_budget: int | None
    points: list[dict[str, Any]]

    def _repr_html_(self) -> str:
        return _html.sentences(self.advice) + str(self["plot"])
