"""What several answers share."""

from typing import TYPE_CHECKING, Any

from .. import _html
from .._answer import Answer

if TYPE_CHECKING:
    import pandas


class Estimate(Answer):
    """A value with its credible interval."""

    mean: float
    lower: float
    upper: float


class Tabular:
    """An answer that is a table, with some sentences above it."""

    def to_records(self) -> list[dict[str, Any]]:
        """The table, as a dict for each row."""
        raise NotImplementedError

    def to_pandas(self) -> "pandas.DataFrame":
        """The table for pandas, which must be installed."""
        import pandas

        return pandas.DataFrame(self.to_records())

    def _sentences(self) -> list[str]:
        return []

    def _chances(self) -> tuple[str, ...]:
        """The columns that hold probabilities."""
        return ()

    def _repr_html_(self) -> str:
        rows = (row | {title: _html.chance(row[title]) for title in self._chances()} for row in self.to_records())
        return _html.sentences(*dict.fromkeys(self._sentences())) + _html.table(rows)
