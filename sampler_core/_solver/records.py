"""Records: named scalars, vectors and matrices of many samples, held in one array.

A record's ``data`` has shape (size, samples), and its fields are views of consecutive rows.
Assigning to a field copies into those rows. Both back ends use this one layout.
"""

from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from .._base.types import Array


class Scalar:
    rank = 0

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, record: "Record", owner: type) -> Array:
        rows = record.data[record.rows[self.name]]
        return rows.reshape((record.dimension,) * 2 + rows.shape[1:]) if self.rank == 2 else rows

    def __set__(self, record: "Record", value: Any) -> None:
        Scalar.__get__(self, record, Record)[...] = value


class Vector(Scalar):
    rank = 1


class Matrix(Scalar):
    rank = 2


class Flag(Scalar):
    def __get__(self, record: "Record", owner: type) -> Array:
        return super().__get__(record, owner) != 0


class Record:
    __slots__ = ("data", "dimension", "rows")
    shared: ClassVar[bool] = False  # one value serves all samples, and rules only read it

    def __init__(self, data: Array, dimension: int) -> None:
        self.data, self.dimension = data, dimension
        self.rows = _layout(type(self), dimension)[0]  # type: ignore[arg-type]


R = TypeVar("R", bound=Record)


class Table(Generic[R]):
    """A sequence of records, held in an array of shape (length, size, samples)."""

    def __init__(self, kind: type[R], data: Array, dimension: int) -> None:
        self.kind, self.data, self.dimension = kind, data, dimension

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, index: int) -> R:
        return self.kind(self.data[index], self.dimension)

    def span(self, start: int, stop: int) -> R:
        """Several records as one, whose batch axes are (length, samples)."""
        return self.kind(self.data[start:stop].swapaxes(0, 1), self.dimension)


@cache
def _layout(kind: type[Record], dimension: int) -> tuple[dict[str, int | slice], int]:
    rows: dict[str, int | slice] = {}
    size = 0
    for name, field in vars(kind).items():
        if isinstance(field, Scalar):
            width = dimension**field.rank
            rows[name] = slice(size, size + width) if field.rank else size
            size += width
    return rows, size


def size_of(kind: type[Record], dimension: int) -> int:
    return _layout(kind, dimension)[1]  # type: ignore[arg-type]


def view(kind: type[R], dimension: int, array: Array) -> R:
    """The fields of an array of shape (..., size), each with the batch axes (...) last."""
    return kind(np.moveaxis(array, -1, 0), dimension)


def blank(kind: type[R], dimension: int, *shape: int) -> tuple[Array, R]:
    """Zeros of shape (*shape, size), and the record through which to fill them."""
    array = np.zeros((*shape, size_of(kind, dimension)))
    return array, view(kind, dimension, array)
