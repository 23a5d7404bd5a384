"""A structure's type in numba, and the code that reads its fields and calls its operations."""

import functools
from collections.abc import Sequence
from typing import Any

import numba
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

from swarmtune.algorithms.core.structure import Array, Structure, kind_of

_WORD = ir.IntType(64)
_SCALARS = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    np.uint64: types.uint64,
    None: types.void,
}


def numba_type(annotation: Any) -> Any:
    """Return numba's type for the annotation of a field, an argument or a result."""
    kind = kind_of(annotation)
    if isinstance(kind, Array):
        return types.Array(numba.from_dtype(np.dtype(kind.dtype)), kind.ndim, "C")
    return _SCALARS[kind] if kind in _SCALARS else _StructureType(kind)


def numba_signature(annotations: Sequence[Any]) -> Any:
    """Return the signature for the annotations of a function's arguments and, last, its result."""
    *arguments, result = map(numba_type, annotations)
    return result(*arguments)


class _StructureType(types.Type):
    def __init__(self, structure: type[Structure]) -> None:
        self.structure = structure
        super().__init__(f"{structure.__module__}.{structure.__qualname__}")

    def can_convert_to(self, context: Any, other: Any) -> Any:
        if isinstance(other, _StructureType) and issubclass(self.structure, other.structure):
            return Conversion.safe
        return None


@typeof_impl.register(Structure)
def _type_of(structure: Structure, context: Any) -> _StructureType:
    return _StructureType(type(structure))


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
        fields, operations = kind.structure._fields, kind.structure._operations
        if name in operations:
            declared = numba_signature(operations[name].annotations)
            _lower_operation(name)

            class Call(AbstractTemplate):
                key = f"operation {name}"

                def generic(self, arguments: Any, keywords: Any) -> Any:
                    return declared.replace(recvr=kind)

            return types.BoundFunction(Call, kind)
        return numba_type(fields[name].kind) if name in fields else None


def _pointer(builder: Any, address: Any, offset: int, pointee: Any) -> Any:
    return builder.bitcast(builder.gep(address, [_WORD(offset)]), pointee.as_pointer())


@lower_getattr_generic(_StructureType)
def _load(context: Any, builder: Any, owner: _StructureType, address: Any, name: str) -> Any:
    field = owner.structure._fields[name]
    offset, kind = field.offset, numba_type(field.kind)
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
    field = signature.args[0].structure._fields[name]
    offset, kind = field.offset, numba_type(field.kind)
    if isinstance(kind, types.Array):
        raise TypeError(f"a kernel can fill the array {name} but not replace it")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    pointer = _pointer(builder, arguments[0], offset, context.get_data_type(kind))
    context.pack_value(builder, kind, value, pointer)


@functools.cache
def _lower_operation(name: str) -> None:
    @lower_builtin(f"operation {name}", _StructureType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = signature.args[0].structure._operations[name].offset
        result = context.get_value_type(signature.return_type)
        function = ir.FunctionType(result, [argument.type for argument in arguments])
        pointer = _pointer(builder, arguments[0], offset, function.as_pointer())
        return builder.call(builder.load(pointer), arguments)
