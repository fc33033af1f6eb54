"""Answers that are files."""

import os
from typing import Literal, TypeAlias

from .. import _native

PictureName: TypeAlias = Literal[
    "effects",
    "main-effects",
    "interactions",
    "contour",
    "operating-ranges",
    "trade-off",
    "best-so-far",
    "probabilities",
    "design",
    "predicted",
    "residuals",
    "blocks",
]


class Text(str):
    """The content of a file."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as it is, in UTF-8, and whole or not at all."""
        _native.write_file(path, self.encode())


class Picture(Text):
    """A picture, as SVG."""

    def _repr_svg_(self) -> str:
        return str(self)


class Report(Text):
    """The printable report, as HTML."""

    def _repr_html_(self) -> str:
        from html import escape

        # In a frame of its own, its styles leave the notebook's alone.
        style = "width: 100%; height: 40em; border: 0; background: white"
        return f'<iframe title="Report" sandbox style="{style}" srcdoc="{escape(self)}"></iframe>'
