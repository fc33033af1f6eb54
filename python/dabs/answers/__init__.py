"""What dabs answers. Each class names the main fields of an object in the OpenAPI document, which describes them all."""

from ._base import Estimate, Tabular
from ._campaigns import Advice, DesignEvaluation, Details, Event, FactorEvaluation, ImportSummary, Plan
from ._findings import FactorFinding, Fit, InteractionFinding, Posterior
from ._runs import Run, Runs
from ._settings import Best, OperatingRanges, PredictedResponse, Prediction, Predictions, TradeOffOption, TradeOffs
from ._texts import Picture, PictureName, Report, Text

__all__ = [
    "Advice",
    "Best",
    "DesignEvaluation",
    "Details",
    "Estimate",
    "Event",
    "FactorEvaluation",
    "FactorFinding",
    "Fit",
    "ImportSummary",
    "InteractionFinding",
    "OperatingRanges",
    "Picture",
    "PictureName",
    "Plan",
    "Posterior",
    "PredictedResponse",
    "Prediction",
    "Predictions",
    "Report",
    "Run",
    "Runs",
    "Tabular",
    "Text",
    "TradeOffOption",
    "TradeOffs",
]
