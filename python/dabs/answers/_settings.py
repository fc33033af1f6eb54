"""Answers that name settings, and what to expect there."""

from typing import Any

from .._answer import Answer
from ._base import Tabular


class PredictedResponse(Answer):
    """The true mean with its interval. `next_run` has the `lower` and `upper` end for a single result."""

    mean: float
    lower: float
    upper: float
    next_run: dict[str, float]


def _row(settings: dict[str, Any], responses: dict[str, PredictedResponse]) -> dict[str, Any]:
    row = dict(settings)
    for name, predicted in responses.items():
        row |= {name: predicted.mean, f"{name} lower": predicted.lower, f"{name} upper": predicted.upper}
    return row


class Prediction(Answer):
    """What to expect at some settings, and whether the campaign's rules allow them."""

    settings: dict[str, Any]
    responses: dict[str, PredictedResponse]
    allowed: bool
    chance_per_run: float | None
    warnings: list[str]


class Predictions(Answer, Tabular):
    """One prediction for each of the settings."""

    predictions: list[Prediction]
    warnings: list[str]

    def to_records(self) -> list[dict[str, Any]]:
        return [_row(own.settings, own.responses) | {"is_allowed": own.allowed} for own in self.predictions]

    def _sentences(self) -> list[str]:
        return self.warnings + [warning for own in self.predictions for warning in own.warnings]


class Best(Answer, Tabular):
    """The best settings. Unless they are `shown_better` than the average of the ranges, they are only a guess."""

    settings: dict[str, Any]
    shown_better: bool
    responses: dict[str, PredictedResponse]
    chance_per_run: float | None
    free: list[str]
    conclusion: list[str]
    warnings: list[str]

    def __str__(self) -> str:
        return "\n".join(dict.fromkeys(self._sentences()))

    def to_records(self) -> list[dict[str, Any]]:
        return [_row(self.settings, self.responses)]

    def _sentences(self) -> list[str]:
        return self.conclusion + self.warnings


class OperatingRanges(Answer, Tabular):
    """For each factor, the two ends or the labels within which a run keeps every limit."""

    ranges: dict[str, list[Any]]
    set_point: dict[str, Any]
    chance_per_run: float | None
    conclusion: list[str]
    warnings: list[str]

    def __str__(self) -> str:
        return "\n".join(dict.fromkeys(self._sentences()))

    def to_records(self) -> list[dict[str, Any]]:
        return [
            {"factor": name, "range": own, "set_point": self.set_point.get(name)} for name, own in self.ranges.items()
        ]

    def _sentences(self) -> list[str]:
        return self.conclusion + self.warnings


class TradeOffOption(Answer):
    """Settings at which no goal can gain unless another loses."""

    settings: dict[str, Any]
    responses: dict[str, PredictedResponse]
    chance_per_run: float | None
    is_best: bool


class TradeOffs(Answer, Tabular):
    """Settings along the Pareto front of the goals."""

    options: list[TradeOffOption]
    warnings: list[str]

    def to_records(self) -> list[dict[str, Any]]:
        return [_row(own.settings, own.responses) | {"is_best": own.is_best} for own in self.options]

    def _sentences(self) -> list[str]:
        return self.warnings
