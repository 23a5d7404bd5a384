"""Objects that Python builds and kernels use: typed fields, and operations that subclasses replace.

A `Structure` is a row of 8-byte words, and a kernel receives only its address. A subclass adds its
words after its parent's and an operation is called through an address in that row. So a solver is
compiled once, whatever the problem, and a problem once, whatever the solver. numba's own
`structref` has neither inheritance nor a way around counting references on every access.
"""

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

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.void}


def operation(method: Function) -> Function:
    """Mark a method as compiled. Kernels call it, and a subclass may replace it."""
    method.is_operation = True  # type: ignore[attr-defined]
    return method


class _Slot(NamedTuple):
    offset: int
    type: Any


class Structure:
    """Annotated attributes become fields; those that are never set start at zero."""

    _fields: ClassVar[dict[str, _Slot]] = {}
    _operations: ClassVar[dict[str, _Slot]] = {}
    _length: ClassVar[int] = 0
    _numba_type_: ClassVar["_StructureType"]

    def __init_subclass__(cls) -> None:
        cls._numba_type_ = _StructureType(cls)
        cls._fields, cls._operations = dict(cls._fields), dict(cls._operations)
        for name, annotation in inspect.get_annotations(cls).items():
            if typing.get_origin(annotation) is not ClassVar and name not in cls._fields:
                cls._fields[name] = _Slot(
                    cls._length, _numba_type(cls if annotation is Self else annotation)
                )
                cls._length += 1 + getattr(cls._fields[name].type, "ndim", 0)
        for name, method in list(vars(cls).items()):
            if hasattr(method, "is_operation") and name not in cls._operations:
                *arguments, result = map(_numba_type, inspect.get_annotations(method).values())
                cls._operations[name] = _Slot(cls._length, result(cls._numba_type_, *arguments))
                cls._length += 1
                _lower_operation(name)

    def __init__(self, **values: Any) -> None:
        words = np.zeros(self._length, np.uint64)
        vars(self).update(_words=words, address=words.ctypes.data)
        for name, (offset, signature) in self._operations.items():
            owner: Any = next(parent for parent in type(self).__mro__ if name in vars(parent))
            own = signature.return_type(owner._numba_type_, *signature.args[1:])
            words[offset] = compile_operation(vars(owner)[name], own).address
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        offset, kind = self._fields[name]
        if isinstance(kind, types.Array):
            if (value.dtype.type.__name__, value.ndim) != (kind.dtype.name, kind.ndim):
                raise TypeError(f"{name} must be {kind}")
            value = np.ascontiguousarray(value)
            self._words[offset : offset + 1 + kind.ndim] = value.ctypes.data, *value.shape
        elif isinstance(kind, _StructureType):
            self._words[offset] = value.address
        else:
            self._scalars(kind)[offset] = value
            return
        vars(self)[name] = value  # Keeps alive what the words point to.

    if not typing.TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in self._fields:
                raise AttributeError(name)
            offset, kind = self._fields[name]
            return self._scalars(kind)[offset].item()

    def _scalars(self, kind: Any) -> NDArray[Any]:
        return self._words.view({types.float64: "f8", types.uint64: "u8"}.get(kind, "i8"))

    @property
    def _words(self) -> NDArray[np.uint64]:
        return vars(self)["_words"]


def _numba_type(annotation: Any) -> Any:
    if typing.get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    return types.int64 if issubclass(annotation, IntEnum) else annotation._numba_type_


class _StructureType(types.Type):
    def __init__(self, structure: type[Structure]) -> None:
        self.structure = structure
        super().__init__(f"{structure.__module__}.{structure.__qualname__}")

    def can_convert_to(self, context: Any, other: Any) -> Any:
        if isinstance(other, _StructureType) and issubclass(self.structure, other.structure):
            return Conversion.safe
        return None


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
