"""Hand a named tuple of arrays from kernel to kernel as one pointer.

numba passes a tuple as all its parts, which is seven words for each array. The frame kernels share some forty arrays,
so a call would take longer than the work inside it, and compiling the calls most of a minute.
"""

from typing import Any, Protocol, TypeVar

from numba.core import cgutils, config, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_Tuple = TypeVar("_Tuple")


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"by_reference({target})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return impl_ret_borrowed(context, builder, reference.target[index], field)


def _type_address(_typing_context: Any, fields: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), generate


register_model(_Reference)(_Model)
infer_getattr(_Fields)
lower_getattr_generic(_Reference)(_load_field)


class _Identity(Protocol):
    def __call__(self, fields: _Tuple, /) -> _Tuple: ...


# An intrinsic, and not an inlined overload: after inlining, numba drops stores through the pointer as dead code.
by_reference: _Identity = (lambda fields: fields) if config.DISABLE_JIT else intrinsic(_type_address)
"""The same fields, behind a pointer. Only for an argument, whose caller keeps the arrays alive."""
