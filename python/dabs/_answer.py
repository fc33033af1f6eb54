"""The API's objects as Python's."""

from functools import cache
from typing import TYPE_CHECKING, Any, get_args, get_type_hints


@cache
def _annotations(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _answer_in(annotation: Any) -> "type[Answer] | None":
    if type(annotation) is type and issubclass(annotation, Answer):
        return annotation
    return next(filter(None, map(_answer_in, get_args(annotation))), None)


def _converted(value: Any, annotation: Any) -> Any:
    kind = _answer_in(annotation)
    if kind is None or value is None:
        return value
    if isinstance(value, list):
        return [kind(item) for item in value]
    is_by_name = getattr(annotation, "__origin__", None) is dict
    return {name: kind(item) for name, item in value.items()} if is_by_name else kind(value)


class Answer:
    """An object of the API. Its fields are attributes, and `answer["name"]` or `to_dict()` gives them as they came."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    def to_dict(self) -> dict[str, Any]:
        return self._fields

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Answer) and self._fields == other._fields

    def __repr__(self) -> str:
        kind: type = type(self)
        shown = (f"{name}={getattr(self, name)!r}" for name in _annotations(kind) or self._fields)
        return f"{kind.__name__}({', '.join(shown)})"

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    # A type checker that saw this would take any misspelt name for a field.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            fields = self.__dict__.get("_fields", {})
            if name in fields:
                return _converted(fields[name], _annotations(type(self)).get(name))
            # The API leaves out a list of warnings that is empty.
            if name == "warnings":
                return []
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
