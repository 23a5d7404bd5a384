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
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import Function, compile_operation

Reals = Annotated[NDArray[np.float64], types.float64[::1]]
RealRows = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Integers = Annotated[NDArray[np.int64], types.int64[::1]]
IntegerRows = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Word = Annotated[np.uint64, types.uint64]

_ADDRESS = " address"  # Ends the name of an operation's word, which must not hide its method.
_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.void}


def operation(method: Function) -> Function:
    """Mark a method as compiled. Kernels call it, and a subclass may replace it."""
    method.is_operation = True  # type: ignore[attr-defined]
    return method


class _Slot(NamedTuple):
    offset: int
    type: Any


class _Pointer:
    """A field that is an array or a structure. Python reads it from the instance's dictionary."""

    def __init__(self, name: str, kind: Any, words: Any) -> None:
        self._name, self._kind, self._write = name, kind, words.__set__
        self._dtype = np.dtype(kind.dtype.name) if isinstance(kind, types.Array) else None

    def __set__(self, structure: Any, value: Any) -> None:
        if self._dtype is None:
            self._write(structure, ctypes.addressof(value))
        elif value.dtype == self._dtype and value.ndim == self._kind.ndim:
            value = np.ascontiguousarray(value)
            self._write(structure, (_address_of(value), *value.shape))
        else:
            raise TypeError(f"{self._name} must be {self._kind}")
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
        cls._numba_type_ = _StructureType(cls)
        fields = {
            name: _numba_type(cls if annotation is Self else annotation)
            for name, annotation in inspect.get_annotations(cls).items()
            if typing.get_origin(annotation) is not ClassVar and name not in cls._fields
        }
        operations = {}
        for name, method in vars(cls).items():
            if hasattr(method, "is_operation") and name not in cls._operations:
                *taken, result = map(_numba_type, inspect.get_annotations(method).values())
                operations[name] = result(cls._numba_type_, *taken)
                _lower_operation(name)
        cls._fields_ = [
            *((name, _c_type(kind)) for name, kind in fields.items()),
            *((name + _ADDRESS, ctypes.c_int64) for name in operations),
        ]

        def slots(kinds: dict[str, Any], suffix: str = "") -> dict[str, _Slot]:
            return {
                name: _Slot(vars(cls)[name + suffix].offset // 8, kind)
                for name, kind in kinds.items()
            }

        cls._fields = cls._fields | slots(fields)
        cls._operations = cls._operations | slots(operations, _ADDRESS)
        for name, kind in fields.items():
            if isinstance(kind, types.Array | _StructureType):
                setattr(cls, name, _Pointer(name, kind, vars(cls)[name]))


@functools.cache
def _addresses(structure: type["Structure"]) -> dict[str, int]:
    """Of its operations, which this compiles."""
    addresses = {}
    for name, (_, signature) in structure._operations.items():
        owner: Any = next(parent for parent in structure.__mro__ if name in vars(parent))
        own = signature.return_type(owner._numba_type_, *signature.args[1:])
        addresses[name + _ADDRESS] = compile_operation(vars(owner)[name], own).address
    return addresses


def _c_type(kind: Any) -> Any:
    """An array is its address and then its shape."""
    if isinstance(kind, types.Array):
        return ctypes.c_int64 * (1 + kind.ndim)
    return {types.float64: ctypes.c_double, types.uint64: ctypes.c_uint64}.get(kind, ctypes.c_int64)


def _address_of(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # Three times as quick.
    except (TypeError, ValueError):  # It is read-only, or empty.
        return int(array.ctypes.data)


def _numba_type(annotation: Any) -> Any:
    if typing.get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    return types.int64 if issubclass(annotation, IntEnum) else annotation._numba_type_


class _StructureType(types.Type):
    def __init__(self, structure: type["Structure"]) -> None:
        self.structure = structure
        super().__init__(f"{structure.__module__}.{structure.__qualname__}")

    def can_convert_to(self, context: Any, other: Any) -> Any:
        if isinstance(other, _StructureType) and issubclass(self.structure, other.structure):
            return Conversion.safe
        return None


class Structure(_Row, metaclass=_Layout):
    """Annotated attributes become fields; those that are never set start at zero."""

    _fields: ClassVar[dict[str, _Slot]] = {}
    _operations: ClassVar[dict[str, _Slot]] = {}
    _numba_type_: ClassVar[_StructureType]

    def __init__(self, **values: Any) -> None:
        assert values.keys() <= self._fields.keys()
        super().__init__(**_addresses(type(self)), **values)

    @property
    def address(self) -> int:
        return ctypes.addressof(typing.cast(Any, self))


@typeof_impl.register(Structure)
def _type_of(structure: Structure, context: Any) -> _StructureType:
    return structure._numba_type_


@register_model(_StructureType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructureType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructureType)
def _unbox(kind: _StructureType, instance: Any, boxer: Any) -> Any:
    number = boxer.pyapi.object_getattr_string(instance, "address")
    address = boxer.pyapi.long_as_voidptr(number)
    boxer.pyapi.decref(number)
    return NativeValue(boxer.builder.bitcast(address, _WORD.as_pointer()))


@lower_cast(_StructureType, _StructureType)
def _as_parent(context: Any, builder: Any, child: Any, parent: Any, address: Any) -> Any:
    return address


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _StructureType

    def generic_resolve(self, kind: _StructureType, name: str) -> Any:
        if name in kind.structure._operations:
            declared = kind.structure._operations[name].type

            class Call(AbstractTemplate):
                key = f"operation {name}"

                def generic(self, arguments: Any, keywords: Any) -> Any:
                    return declared.replace(args=declared.args[1:], recvr=kind)

            return types.BoundFunction(Call, kind)
        return kind.structure._fields[name].type if name in kind.structure._fields else None


def _pointer(builder: Any, address: Any, offset: int, pointee: Any) -> Any:
    return builder.bitcast(builder.gep(address, [_WORD(offset)]), pointee.as_pointer())


@lower_getattr_generic(_StructureType)
def _load(context: Any, builder: Any, owner: _StructureType, address: Any, name: str) -> Any:
    offset, kind = owner.structure._fields[name]
    if not isinstance(kind, types.Array):
        pointer = _pointer(builder, address, offset, context.get_data_type(kind))
        return context.unpack_value(builder, kind, pointer)
    item = context.get_data_type(kind.dtype)
    shape = [
        builder.load(_pointer(builder, address, offset + 1 + axis, _WORD))
        for axis in range(kind.ndim)
    ]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    data = builder.load(_pointer(builder, address, offset, item.as_pointer()))
    populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@lower_setattr_generic(_StructureType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    offset, kind = signature.args[0].structure._fields[name]
    if isinstance(kind, types.Array):
        raise TypeError(f"a kernel can fill the array {name} but not replace it")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    pointer = _pointer(builder, arguments[0], offset, context.get_data_type(kind))
    context.pack_value(builder, kind, value, pointer)


def _lower_operation(name: str) -> None:
    @lower_builtin(f"operation {name}", _StructureType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = signature.args[0].structure._operations[name].offset
        result = context.get_value_type(signature.return_type)
        function = ir.FunctionType(result, [argument.type for argument in arguments])
        pointer = _pointer(builder, arguments[0], offset, function.as_pointer())
        return builder.call(builder.load(pointer), arguments)
