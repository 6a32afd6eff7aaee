"""Flat records that Python and compiled kernels share by reference.

A field is a `float`, an `int`, a `Vec3`, `Mat3` or `Quat`, another `Struct`, an
`Annotated[Array, shape]` or a `Rows[SomeStruct]`. All are made of 8-byte words.
"""

from __future__ import annotations

import math
import typing
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from formation_ros.kernels.vector import Mat3, Quat, Vec3, mat3

Array = NDArray[np.float64]
S = TypeVar("S", bound="Struct")

# Memory holds quaternions in ROS order (x, y, z, w). This is the one place that converts.
QUAT_WORDS = (3, 0, 1, 2)


class Field(NamedTuple):
    kind: Any  # The Python type
    offset: int  # In words
    words: int
    detail: Any = None  # The shape of an array, or the struct of a `Rows`


class Struct:
    """Subclass and annotate. New instances are zero, apart from the keywords given."""

    fields: ClassVar[dict[str, Field]] = {}
    words: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        cls.fields, cls.words = {}, 0
        for name, hint in typing.get_type_hints(cls, include_extras=True).items():
            if typing.get_origin(hint) is not ClassVar:
                field = cls.fields[name] = _field(hint, cls.words)
                cls.words += field.words
                setattr(cls, name, _accessor(name, field))

    def __init__(self, raw: Array | None = None, /, **values: Any) -> None:
        self.raw: Array = np.zeros(self.words) if raw is None else raw
        self._held: dict[str, Any] = {}  # Keeps alive what the struct points to
        for name, value in values.items():
            if name not in self.fields:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)

    @property
    def address(self) -> int:
        return int(self.raw.ctypes.data)


class Rows(Generic[S]):
    """Structs of one kind side by side. Kernels can index them and take their `len`."""

    def __init__(self, kind: type[S], count: int, raw: Array | None = None) -> None:
        self.kind = kind
        shape = (count, kind.words)
        self.raw: Array = np.zeros(shape) if raw is None else raw.reshape(shape)
        self._views: dict[int, S] = {}

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, index: int) -> S:
        if index not in self._views:
            self._views[index] = self.kind(self.raw[index])
        return self._views[index]

    def __iter__(self) -> Iterator[S]:
        return (self[index] for index in range(len(self)))


def copy(target: Struct, source: Struct) -> None:
    """Overwrite `target`. If one struct extends the other, the shared fields are copied."""
    words = min(target.words, source.words)
    target.raw[:words] = source.raw[:words]


def _field(hint: Any, offset: int) -> Field:
    if typing.get_origin(hint) is Annotated:
        shape = hint.__metadata__[0]
        shape = (shape,) if isinstance(shape, int) else tuple(shape)
        return Field(np.ndarray, offset, math.prod(shape), shape)
    if typing.get_origin(hint) is Rows:
        return Field(Rows, offset, 2, typing.get_args(hint)[0])
    sizes = {float: 1, int: 1, Vec3: 3, Quat: 4, Mat3: 9}
    return Field(hint, offset, sizes[hint] if hint in sizes else hint.words)


def _accessor(name: str, field: Field) -> property:
    kind, start = field.kind, field.offset
    span = slice(start, start + field.words)
    quat_words = [start + word for word in QUAT_WORDS]

    def read(self: Struct) -> Any:
        if kind is float:
            return self.raw.item(start)
        if kind is Vec3:
            return Vec3(*self.raw[span].tolist())
        if kind is int:
            return self.raw.view(np.int64).item(start)
        if kind is Quat:
            return Quat(*self.raw[quat_words].tolist())
        if kind is Mat3:
            return mat3(self.raw[span].reshape(3, 3).tolist())
        if kind is np.ndarray:
            return self.raw[span].reshape(field.detail)
        if name not in self._held:
            self._held[name] = Rows(field.detail, 0) if kind is Rows else kind(self.raw[span])
        return self._held[name]

    def write(self: Struct, value: Any) -> None:
        if kind is float:
            self.raw[start] = value
        elif kind is Vec3:
            self.raw[span] = value
        elif kind is int:
            self.raw.view(np.int64)[start] = value
        elif kind is Quat:
            self.raw[quat_words] = value
        elif kind is Mat3 or kind is np.ndarray:
            self.raw[span] = np.ravel(value)
        elif kind is Rows:
            self.raw.view(np.int64)[span] = value.raw.ctypes.data, len(value)
            self._held[name] = value
        else:
            self.raw[span] = value.raw
            read(self)._held.update(value._held)

    return property(read, write)


class Word(Struct):
    """Eight bytes of any meaning, or an index."""

    value: int


def words_of(record: Struct) -> Rows[Word]:
    """A view for kernels that move structs of any kind."""
    return Rows(Word, record.words, record.raw)
