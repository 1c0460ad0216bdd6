"""`Task` as a type of numba's, whose evaluations call the engine without Python.

In compiled code a task is a pointer to a row of integers, the `FIELDS`, and a reference that keeps all that
they point to alive.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.callconv import RETCODE_USEREXC
from numba.core.errors import TypingError
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    lower_builtin,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

from gridswarm import _core
from gridswarm._base.errors import InputError
from gridswarm._engine.compiled_method import random_draws  # noqa: F401  (it registers its overloads)
from gridswarm._engine.compiled_method.releasing import release_arrays_at_ending
from gridswarm._engine.ending import RunEnded

FIELDS = (
    "run", "evaluate", "left", "dim", "budget", "lower", "upper", "integrality", "x0", "x0_rows", "object",
    "has_ended",
)  # fmt: skip
_ENDED = 1  # of `Status` in the bindings
_REENTERED = "a task cannot be evaluated from its own objective or callback"
_WORD, _DOUBLE = ir.IntType(64), ir.DoubleType()


class TaskType(types.Callable):  # type: ignore[misc]
    def __init__(self) -> None:
        # The version keeps code that numba cached on disk from meeting other fields.
        super().__init__(f"gridswarm.Task[{_core.__version__}]")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if kws or len(args) != 1 or _axes(args[0]) != 1:
            raise TypingError(f"task(point) takes one point of shape (dim,), got {args}")
        return types.float64(*args).replace(recvr=self)

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return TaskType


TASK = TaskType()


@register_model(TaskType)
class _TaskModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: TaskType) -> None:
        members = [("meminfo", types.MemInfoPointer(types.voidptr)), ("fields", types.CPointer(types.int64))]
        super().__init__(manager, kind, members)


def packed_fields(task: Any, addresses: tuple[int, int, int], dim: int) -> tuple[int, object]:
    """The address of a task's `FIELDS`, and what owns them. Shapes are checked, since Python may assign."""
    x0 = np.empty((0, dim)) if task.x0 is None else task.x0
    forms = (task.lower, float, dim), (task.upper, float, dim), (task.integrality, bool, dim)
    arrays = [
        np.require(array, dtype, ["C", "A", "W"]).reshape(shape)
        for array, dtype, shape in (*forms, (x0, float, (-1, dim)))
    ]
    data = [array.ctypes.data for array in arrays]
    fields = np.array([*addresses, dim, task.budget, *data, len(arrays[-1]), id(task), 0], np.uint64)
    return fields.ctypes.data, (fields, arrays, task)


@unbox(TaskType)
def _unbox(kind: TaskType, task: Any, c: Any) -> Any:
    native = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    pair = c.pyapi.call_method(task, "_for_compiled_code")
    is_error = cgutils.is_null(c.builder, pair)
    with c.builder.if_then(c.builder.not_(is_error)):
        address = c.pyapi.long_as_voidptr(c.pyapi.tuple_getitem(pair, 0))
        native.fields = c.builder.bitcast(address, _WORD.as_pointer())
        native.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(address, pair)
        c.pyapi.decref(pair)
    return NativeValue(native._getvalue(), is_error=is_error)


@box(TaskType)
def _box(kind: TaskType, value: Any, c: Any) -> Any:
    task = c.builder.inttoptr(_field(c.context, c.builder, value, "object"), c.pyapi.pyobj)
    c.pyapi.incref(task)
    c.context.nrt.decref(c.builder, kind, value)
    return task


def _slot(context: Any, builder: Any, task: Any, name: str) -> Any:
    fields = cgutils.create_struct_proxy(TASK)(context, builder, value=task).fields
    return builder.gep(fields, [_WORD(FIELDS.index(name))])


def _field(context: Any, builder: Any, task: Any, name: str) -> Any:
    return builder.load(_slot(context, builder, task, name))


def _reader(name: str) -> Any:
    """An intrinsic that gives a count of the task."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = _field(context, builder, arguments[0], name)
        if name != "left":
            return value
        return builder.load_atomic(builder.inttoptr(value, _WORD.as_pointer()), "monotonic", 8)

    return intrinsic(lambda typing, task: (types.int64(task), generate))


def _viewer(name: str, kind: Any) -> Any:
    """An intrinsic that gives an array of the task, without a copy."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (task,) = arguments
        array, size = context.make_array(kind)(context, builder), _WORD(as_dtype(kind.dtype).itemsize)
        dim = _field(context, builder, task, "dim")
        shape, strides = [dim], [size]
        if kind.ndim == 2:
            shape, strides = [_field(context, builder, task, "x0_rows"), dim], [builder.mul(dim, size), size]
        data = builder.inttoptr(_field(context, builder, task, name), array.data.type)
        meminfo = cgutils.create_struct_proxy(TASK)(context, builder, value=task).meminfo
        populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=meminfo)
        context.nrt.incref(builder, kind, array._getvalue())
        return array._getvalue()

    return intrinsic(lambda typing, task: (kind(task), generate))


def _define_attribute(name: str, read: Any) -> None:
    overload_attribute(TASK, name, inline="always")(lambda task: lambda task: read(task))


for _name in ("dim", "budget", "left"):
    _define_attribute(_name, _reader(_name))
for _name, _dtype in (("lower", types.float64), ("upper", types.float64), ("integrality", types.boolean)):
    _define_attribute(_name, _viewer(_name, _dtype[::1]))
_starts = _viewer("x0", types.float64[:, ::1])


@overload_attribute(TASK, "x0", strict=False)
def _x0(task: Any) -> Any:
    return lambda task: _starts(task) if len(_starts(task)) else None


def _call_engine(context: Any, builder: Any, task: Any, points: Any, shape: Any, values: Any) -> None:
    """Emits the call of `evaluate_compiled`, which raises unless the points are evaluated."""
    pointer = _DOUBLE.as_pointer()
    kind = ir.FunctionType(ir.IntType(32), [_WORD, pointer, _WORD, _WORD, pointer])
    function = builder.inttoptr(_field(context, builder, task, "evaluate"), kind.as_pointer())
    status = builder.call(function, [_field(context, builder, task, "run"), points, *shape, values])
    with cgutils.if_unlikely(builder, cgutils.is_true(builder, status)):
        with builder.if_else(builder.icmp_signed("==", status, status.type(_ENDED))) as (ended, reentered):
            with ended:
                builder.store(_WORD(1), _slot(context, builder, task, "has_ended"))
                context.call_conv.set_static_user_exc(builder, RunEnded, ())
            with reentered:
                context.call_conv.set_static_user_exc(builder, InputError, (_REENTERED,))
        with builder.if_then(builder.not_(context.call_conv.check_try_status(builder).in_try)):
            builder.ret(RETCODE_USEREXC)


@intrinsic
def _evaluate_rows(typing: Any, task: Any, rows: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(rows)(context, builder, arguments[1])
        target = context.make_array(values)(context, builder, arguments[2]).data
        _call_engine(
            context, builder, arguments[0], array.data, cgutils.unpack_tuple(builder, array.shape), target
        )
        return context.get_dummy_value()

    return types.none(task, rows, values), generate


def _axes(kind: Any) -> int | None:
    """How deep real numbers lie in arrays, lists or tuples; None if it is anything else."""
    if isinstance(kind, types.Integer | types.Float | types.Boolean):
        return 0
    if isinstance(kind, types.Optional):
        return _axes(kind.type)
    if not isinstance(kind, types.Array | types.List | types.ListType | types.UniTuple):
        return None
    inner = _axes(kind.dtype)
    return None if inner is None else inner + int(getattr(kind, "ndim", 1))


def _is_writable(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float64 and kind.mutable


def _is_direct(kind: Any) -> bool:
    """Whether the engine can work on the array as it is."""
    return _is_writable(kind) and kind.layout == "C" and kind.aligned


def _doubles(points: Any) -> Any:
    """In compiled code: the points as an array that the engine can work on."""


@overload(_doubles, strict=False)
def _doubles_for(points: Any) -> Any:
    if _is_direct(points):
        return lambda points: points

    def of_point(points: Any) -> Any:
        copy = np.empty(len(points))
        for j in range(len(points)):
            copy[j] = points[j]
        return copy

    def of_rows(points: Any) -> Any:
        copy = np.empty((len(points), len(points[0]) if len(points) else 0))
        for i in range(len(points)):
            row = points[i]
            if len(row) != copy.shape[1]:
                raise InputError("task.evaluate got rows of different lengths")
            for j in range(len(row)):
                copy[i, j] = row[j]
        return copy

    return of_point if _axes(points) == 1 else of_rows


def _write_back(points: Any, evaluated: Any) -> None:
    """In compiled code: gives a writable array the points as they were evaluated, if those are a copy."""


@overload(_write_back, strict=False)
def _write_back_for(points: Any, evaluated: Any) -> Any:
    def copy(points: Any, evaluated: Any) -> None:
        for index in np.ndindex(points.shape):
            points[index] = evaluated[index]

    return copy if _is_writable(points) and not _is_direct(points) else lambda points, evaluated: None


def _value_of_copy(task: Any, point: Any) -> Any:
    doubles = _doubles(point)
    value = task(doubles)
    _write_back(point, doubles)
    return value


@lower_builtin(TaskType, TaskType, types.Any)
def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The usual point goes to the engine in line. A call between would count references, which is slow."""
    if not _is_direct(signature.args[1]):
        return context.compile_internal(builder, _value_of_copy, signature, arguments)
    point, value = (
        context.make_array(signature.args[1])(context, builder, arguments[1]),
        cgutils.alloca_once(builder, _DOUBLE),
    )
    _call_engine(context, builder, arguments[0], point.data, [_WORD(1), point.nitems], value)
    return builder.load(value)


@overload_method(TASK, "evaluate")
def _evaluate(task: Any, rows: Any) -> Any:
    if _axes(rows) != 2:
        raise TypingError(f"task.evaluate takes rows of shape (n, dim), got {rows}")

    def evaluate(task: Any, rows: Any) -> Any:
        doubles = _doubles(rows) if len(rows) else np.empty((0, task.dim))
        values = np.empty(len(doubles))
        _evaluate_rows(task, doubles, values)
        _write_back(rows, doubles)
        return values

    return evaluate


release_arrays_at_ending(TASK, lambda context, builder, task: _field(context, builder, task, "has_ended"))
