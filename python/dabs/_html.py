"""The pieces in which answers show themselves in a notebook. Every text is escaped."""

from collections.abc import Iterable, Mapping


def escaped(value: object) -> str:
    from html import escape

    # A notebook would take what stands between two dollar signs for a formula.
    return escape("" if value is None else str(value)).replace("$", "<span>$</span>")


def sentences(*texts: str) -> str:
    return "".join(f"<p>{escaped(text)}</p>" for text in texts)


def table(rows: Iterable[Mapping[str, object]]) -> str:
    rows = list(rows)
    titles = list(dict.fromkeys(title for row in rows for title in row))
    head = "".join(f"<th>{escaped(title)}</th>" for title in titles)
    cells = ("".join(f"<td>{escaped(_shown(row.get(title)))}</td>" for title in titles) for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in cells)}</tbody></table>"


def _shown(value: object) -> object:
    return f"{value:.6g}" if isinstance(value, float) else value


def chance(probability: float | None) -> str:
    """It never claims certainty by rounding."""
    if probability is None:
        return ""
    return "<1%" if probability < 0.005 else ">99%" if probability >= 0.995 else f"{probability:.0%}"
