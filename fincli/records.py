"""Dataclasses that are quick to define.

`dataclass` compiles each method of each class at import, which for all of ours took a fifth of a
short run. These share their methods instead, and leave it to mypy to keep them frozen.
"""

from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


def _values(self: Any) -> tuple[object, ...]:
    return tuple(getattr(self, name) for name in self.__dataclass_fields__)


def _equals(self: object, other: object) -> bool:
    return self is other or (type(self) is type(other) and _values(self) == _values(other))


def _define(cls: Any, *, kw_only: bool) -> Any:
    cls.__eq__, cls.__hash__ = _equals, lambda self: hash(_values(self))
    cls.__repr__ = lambda self: f"{type(self).__name__}{_values(self)}"
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature
    return dataclass(cls, eq=False, repr=False, kw_only=kw_only)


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
