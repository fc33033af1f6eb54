"""What the results say of one response."""

from typing import Any, Literal

from .._answer import Answer
from ._base import Estimate, Tabular


class FactorFinding(Answer):
    """Go by the `verdict`. `effect_if_active` is the change between the `compared` levels, if the factor matters."""

    name: str
    verdict: Literal["active", "inactive", "open"]
    probability: float
    effect_if_active: Estimate | None
    compared: list[Any]


class InteractionFinding(Answer):
    """The chance that two factors interact, and by how much if so."""

    factors: list[str]
    probability: float
    effect_if_active: Estimate | None


class Posterior(Answer, Tabular):
    """Which factors and interactions matter. As a table it has each factor's whole effect, if that factor matters."""

    response: str
    conclusion: list[str]
    warnings: list[str]
    factors: list[FactorFinding]
    interactions: list[InteractionFinding]
    noise_sd: Estimate | None

    def __str__(self) -> str:
        return "\n".join(dict.fromkeys(self._sentences()))

    def to_records(self) -> list[dict[str, Any]]:
        rows = []
        for factor in sorted(self.factors, key=lambda factor: -factor.probability):
            size = factor["size"] or {"compared": factor.compared, "given": {}}
            effect = size.get("ratio") or size.get("change") or {}
            rows.append(
                {"factor": factor.name, "verdict": factor.verdict, "probability": factor.probability}
                | {"from": size["compared"][0], "to": size["compared"][1]}
                | {"where": ", ".join(f"{name} is {level}" for name, level in size["given"].items())}
                | {"ratio" if self["transform"] == "log" else "change": effect.get("mean")}
                | {"lower": effect.get("lower"), "upper": effect.get("upper")}
            )
        return rows

    def _sentences(self) -> list[str]:
        return self.conclusion + self.warnings

    def _chances(self) -> tuple[str, ...]:
        return ("probability",)


class Fit(Answer, Tabular):
    """Each run's result beside its fitted value."""

    response: str
    leave_one_out_r_squared: float | None
    runs: list[dict[str, Any]]
    anova: dict[str, Any] | None
    warnings: list[str]

    def to_records(self) -> list[dict[str, Any]]:
        return [
            {key: run[key] for key in ("run", "result", "fitted", "residual", "fault_probability")} for run in self.runs
        ]

    def _sentences(self) -> list[str]:
        return self.warnings

    def _chances(self) -> tuple[str, ...]:
        return ("fault_probability",)
