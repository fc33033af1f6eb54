"""From Python's values to the API's."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias

from ._errors import InvalidError

if TYPE_CHECKING:
    import pandas

Level: TypeAlias = float | str | None
"""A number or a label. It is None for a factor that does not exist at a run's labels."""

Table: TypeAlias = "pandas.DataFrame | str | os.PathLike[str] | bytes"
"""A pandas table, or the path or the content of a text file or a workbook."""


def by_name(value: Any) -> Any:
    """A pandas Series whose index has names, such as one row of a table, as a dict. Anything else stays as it is."""
    is_series = all(hasattr(value, name) for name in ("to_dict", "index", "dtype"))
    return value.to_dict() if is_series and all(isinstance(key, str) for key in value.index) else value


def plain(value: object, path: str = "") -> Any:
    """The value in JSON's own types. It takes those of numpy and pandas too."""
    if value is None or isinstance(value, str | int):
        return value
    value = by_name(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{path}.{key}" if path else str(key)) for key, item in value.items()}
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return plain(value.to_dict("records"), path)
    if hasattr(value, "tolist"):
        return plain(value.tolist(), path)
    if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
        return [plain(item, f"{path}[{index}]") for index, item in enumerate(value)]
    if isinstance(value, SupportsFloat) and math.isfinite(value):
        return float(value)
    message = f"{path} is {value!r}; give a finite number, text, a list, a dict, or None for a value that is missing"
    raise InvalidError(message, "schema_mismatch", path)


def given(arguments: Mapping[str, object]) -> dict[str, Any]:
    """The arguments that are not None."""
    return {name: value for name, value in arguments.items() if value is not None}


def pairs(values: Mapping[str, object] | None) -> list[str] | None:
    """Entries of the form NAME:VALUE."""
    return None if values is None else [f"{name}:{value}" for name, value in plain(values).items()]


def _option(value: object) -> object:
    """The API takes a list as one line of CSV."""
    entries = pairs(value) if isinstance(value, Mapping) else plain(value)
    if not isinstance(entries, list):
        return entries
    return ",".join('"' + str(entry).replace('"', '""') + '"' for entry in entries)


def sheet(table: Table, options: Mapping[str, object]) -> tuple[bytes, dict[str, object]]:
    """A table as a file, and the options for reading it."""
    stated = {name: _option(value) for name, value in given(options).items()}
    if isinstance(table, bytes):
        return table, stated
    if isinstance(table, str | os.PathLike):
        with open(table, "rb") as file:
            return file.read(), stated
    has_named_index = any(name is not None and name not in table.columns for name in table.index.names)
    text = table.to_csv(index=has_named_index)
    return text.encode(), {"encoding": "utf-8", "decimal": "point"} | stated
