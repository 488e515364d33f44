"""Dataclasses that are quick to define.

`dataclass` compiles each method of each class at import, which for all of ours took a fifth of a
short run. These share their methods instead, and leave it to mypy to keep them frozen.
"""

from dataclasses import MISSING, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


def _values(self: Any) -> tuple[object, ...]:
    return tuple(getattr(self, name) for name in self.__dataclass_fields__)


def _equals(self: object, other: object) -> bool:
    return self is other or (type(self) is type(other) and _values(self) == _values(other))


def _initialise(self: Any, *values: object, **named: object) -> None:
    cls, own = type(self), vars(self)
    own.update(cls._defaults, **named)
    own.update(zip(cls._positional[: len(values)], values, strict=True))
    for name, make in cls._factories:
        if name not in own:
            own[name] = make()
    if own.keys() != cls._names:
        raise TypeError(f"{cls.__name__} has wrong or missing fields: {own.keys() ^ cls._names}")
    if hasattr(self, "__post_init__"):
        self.__post_init__()


def _define(cls: Any, *, kw_only: bool, by_value: bool = True) -> None:
    cls.__init__ = _initialise
    if by_value:
        cls.__eq__, cls.__hash__ = _equals, lambda self: hash(_values(self))
    cls.__repr__ = lambda self: f"{type(self).__name__}{_values(self)}"
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature
    declared = fields(dataclass(cls, init=False, eq=False, repr=False, kw_only=kw_only))
    cls._names = {one.name for one in declared}
    cls._positional = [one.name for one in declared if not one.kw_only]
    cls._defaults = {one.name: one.default for one in declared if one.default is not MISSING}
    cls._factories = [(f.name, f.default_factory) for f in declared if callable(f.default_factory)]


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: type[T]) -> type[T]:
    """A frozen dataclass."""
    _define(cls, kw_only=False)
    return cls


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
def keyword_record(cls: type[T]) -> type[T]:
    """A frozen dataclass whose fields are given by keyword."""
    _define(cls, kw_only=True)
    return cls


@dataclass_transform(field_specifiers=(field,))
def mutable_record(cls: type[T]) -> type[T]:
    """A dataclass whose fields may change, and which therefore has no hash."""
    _define(cls, kw_only=False)
    cls.__hash__ = None  # type: ignore[assignment]
    return cls


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def unique_record(cls: type[T]) -> type[T]:
    """A frozen dataclass that is equal only to itself."""
    _define(cls, kw_only=False, by_value=False)
    return cls
