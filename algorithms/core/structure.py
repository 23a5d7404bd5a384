"""Objects that Python builds and kernels use: typed fields, and operations that subclasses replace.

A `Structure` is a row of 8-byte words, and a kernel receives only its address. A subclass adds its
words after its parent's and an operation is called through an address in that row. So a solver is
compiled once, whatever the problem, and a problem once, whatever the solver. numba's own
`structref` has neither inheritance nor a way around counting references on every access.
"""

import ctypes
import functools
import inspect
import typing
from enum import IntEnum
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import Function, compile_operation


class Array(NamedTuple):
    """Annotates an array with what kernels must know of it. It is contiguous, in C's order."""

    dtype: type[np.generic]
    ndim: int


Reals = Annotated[NDArray[np.float64], Array(np.float64, 1)]
RealRows = Annotated[NDArray[np.float64], Array(np.float64, 2)]
Integers = Annotated[NDArray[np.int64], Array(np.int64, 1)]
IntegerRows = Annotated[NDArray[np.int64], Array(np.int64, 2)]
Word = np.uint64

_ADDRESS = " address"  # Ends the name of an operation's word, which must not hide its method.
_C_SCALARS = {
    int: ctypes.c_int64,
    float: ctypes.c_double,
    bool: ctypes.c_int64,
    np.uint64: ctypes.c_uint64,
}


def operation(method: Function) -> Function:
    """Mark a method as compiled. Kernels call it, and a subclass may replace it."""
    method.is_operation = True  # type: ignore[attr-defined]
    return method


def kind_of(annotation: Any) -> Any:
    """Reduce an annotation to an `Array`, a scalar type, a structure's class or None."""
    if typing.get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    if isinstance(annotation, type) and issubclass(annotation, IntEnum):
        return int
    return annotation


class _Field(NamedTuple):
    offset: int  # In words.
    kind: Any


class _Operation(NamedTuple):
    offset: int
    annotations: tuple[Any, ...]  # Of the arguments after `self` and, last, of the result.


class _Pointer:
    """A field that is an array or a structure. Python reads it from the instance's dictionary."""

    def __init__(self, name: str, kind: Any, words: Any) -> None:
        self._name, self._kind, self._write = name, kind, words.__set__
        self._dtype = np.dtype(kind.dtype) if isinstance(kind, Array) else None

    def __set__(self, structure: Any, value: Any) -> None:
        if self._dtype is None:
            self._write(structure, ctypes.addressof(value))
        elif value.dtype == self._dtype and value.ndim == self._kind.ndim:
            value = np.ascontiguousarray(value)
            self._write(structure, (_address_of(value), *value.shape))
        else:
            raise TypeError(f"{self._name} must be a {self._kind.ndim}-D array of {self._dtype}")
        structure.__dict__[self._name] = value  # That also keeps it alive.


if typing.TYPE_CHECKING:  # A type checker would let a ctypes structure have any attribute.
    _Row = object
    _RowType = type
else:
    _Row = ctypes.Structure
    _RowType = type(_Row)


class _Layout(_RowType):
    """Has ctypes lay the words out, so that setting a run up takes few steps of Python."""

    def __init__(cls: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        fields = {
            name: cls if annotation is Self else kind_of(annotation)
            for name, annotation in inspect.get_annotations(cls).items()
            if typing.get_origin(annotation) is not ClassVar and name not in cls._fields
        }
        operations = {
            name: tuple(inspect.get_annotations(method).values())
            for name, method in vars(cls).items()
            if hasattr(method, "is_operation") and name not in cls._operations
        }
        cls._fields_ = [
            *((name, _c_type(kind)) for name, kind in fields.items()),
            *((name + _ADDRESS, ctypes.c_int64) for name in operations),
        ]
        cls._fields, cls._operations = dict(cls._fields), dict(cls._operations)
        for name, kind in fields.items():
            words = vars(cls)[name]
            cls._fields[name] = _Field(words.offset // 8, kind)
            if isinstance(kind, Array | _Layout):
                setattr(cls, name, _Pointer(name, kind, words))
        for name, annotations in operations.items():
            cls._operations[name] = _Operation(vars(cls)[name + _ADDRESS].offset // 8, annotations)


@functools.cache
def _addresses(structure: type["Structure"]) -> dict[str, int]:
    """Compile a structure's operations, and return their addresses."""
    addresses = {}
    for name, (_, annotations) in structure._operations.items():
        owner = next(parent for parent in structure.__mro__ if name in vars(parent))
        addresses[name + _ADDRESS] = compile_operation(
            vars(owner)[name], owner, *annotations
        ).address
    return addresses


def _c_type(kind: Any) -> Any:
    """An array is its address and then its shape, and a structure is its address."""
    if isinstance(kind, Array):
        return ctypes.c_int64 * (1 + kind.ndim)
    return ctypes.c_int64 if isinstance(kind, _Layout) else _C_SCALARS[kind]


def _address_of(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # Three times as quick.
    except (TypeError, ValueError):  # It is read-only, or empty.
        return int(array.ctypes.data)


class Structure(_Row, metaclass=_Layout):
    """Annotated attributes become fields; those that are never set start at zero."""

    _fields: ClassVar[dict[str, _Field]] = {}
    _operations: ClassVar[dict[str, _Operation]] = {}

    def __init__(self, **values: Any) -> None:
        assert values.keys() <= self._fields.keys()
        super().__init__(**_addresses(type(self)), **values)

    @property
    def address(self) -> int:
        return ctypes.addressof(typing.cast(Any, self))
