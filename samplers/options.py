"""Turn loosely typed options, as YAML or a caller gives them, into a frozen dataclass."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from samplers.errors import BadInput, unknown

T = TypeVar("T")


def build(kind: type[T], options: Mapping[str, Any], where: str) -> T:
    """An instance of the dataclass `kind`, each option checked against its field's type.

    Messages name a field as `where.field`. A dataclass checks its own ranges in `__post_init__`,
    by raising `BadInput` with a message that starts with the field's name.
    """
    prefix = f"{where}." if where else ""
    fields = {field.name: field for field in dataclasses.fields(kind) if field.init}  # type: ignore[arg-type]
    for key in options:
        if key not in fields:
            raise unknown("key", key, fields, where)
    for name, field in fields.items():
        if name not in options and field.default is field.default_factory is dataclasses.MISSING:
            raise BadInput(f"{prefix}{name} is required.")
    hints = get_type_hints(kind)
    values = {key: convert(value, hints[key], prefix + key) for key, value in options.items()}
    try:
        return kind(**values)
    except BadInput as error:
        raise type(error)(f"{prefix}{error}") from None


def convert(value: Any, hint: Any, where: str) -> Any:
    """`value` as the type `hint`. `1e4` serves as an integer, `1%` as a float, `a` as `[a]`.

    >>> convert([1e4, "20"], tuple[int, ...], "sizes"), convert("1%", float, "band")
    ((10000, 20), 0.01)
    """
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        if value is None and NoneType in arguments:
            return None
        return _first_that_fits(value, [a for a in arguments if a is not NoneType], where)
    if origin is Literal:
        if isinstance(value, bool) or value not in arguments:
            raise unknown("value", value, map(str, arguments), where)
        return arguments[arguments.index(value)]
    if origin is tuple:
        several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        return tuple(convert(item, arguments[0], where) for item in (value if several else [value]))
    if origin in (dict, Mapping):
        items = _mapping(value, where).items()
        return {str(key): convert(item, arguments[1], f"{where}.{key}") for key, item in items}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return value if isinstance(value, hint) else build(hint, _mapping(value, where), where)
    return _SCALARS[hint](value, where) if hint in _SCALARS else value


def require(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse a `value` outside `low..high`, both ends allowed."""
    if not low <= value <= high:
        allowed = f"at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise BadInput(f"{name}: got {value:,}, but it must be {allowed}.")


def _first_that_fits(value: Any, hints: list[Any], where: str) -> Any:
    for hint in hints[:-1]:
        try:
            return convert(value, hint, where)
        except BadInput:
            continue
    return convert(value, hints[-1], where)


def _mapping(value: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise BadInput(f"{where}: got {value!r}, but it must hold keys with values.")
    return value


def _float(value: Any, where: str) -> float:
    try:
        if isinstance(value, str) and value.strip().endswith("%"):
            number = float(value.strip()[:-1]) / 100
        else:
            number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise BadInput(f"{where}: got {value!r}, but it must be a finite number.")
    return number


def _int(value: Any, where: str) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    try:
        if (number := _float(value, where)).is_integer():
            return int(number)
    except BadInput:
        pass
    raise BadInput(f"{where}: got {value!r}, but it must be a whole number.")


def _bool(value: Any, where: str) -> bool:
    if not isinstance(value, bool):
        raise BadInput(f"{where}: got {value!r}, but it must be true or false.")
    return value


def _str(value: Any, where: str) -> str:
    if value is None or isinstance(value, bool | Mapping | list | tuple):
        raise BadInput(f"{where}: got {value!r}, but it must be text; put it in quotes.")
    return str(value)


_SCALARS = {bool: _bool, float: _float, int: _int, str: _str}
