"""Frees a compiled method's arrays when its run ends.

numba frees a function's arrays when that function itself raises, but not when an exception passes through it.
Most runs end by an exception, so a study would lose a population's memory with each. This rewrite catches
the ending after every call that is given the task, and raises it afresh, past any `except` of the method.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.callconv import RETCODE_EXC, RETCODE_USEREXC
from numba.core.ir_utils import mk_unique_var
from numba.core.rewrites import Rewrite, register_rewrite
from numba.extending import intrinsic

from gridswarm._engine.ending import RunEnded


def _exception_slot(context: Any, builder: Any) -> tuple[Any, Any]:
    """Where a call that fails within a `try` leaves its exception, and a value that none leaves there."""
    slot = context.call_conv._get_excinfo_argument(builder.function)
    return slot, builder.inttoptr(cgutils.intp_t(1), slot.type.pointee)


@intrinsic
def _begin_try(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.call_conv.set_try_status(builder)
        slot, untouched = _exception_slot(context, builder)
        builder.store(untouched, slot)
        return context.get_dummy_value()

    return types.none(), generate


def release_arrays_at_ending(task_type: Any, read_has_ended: Callable[[Any, Any, Any], Any]) -> None:
    """`read_has_ended(context, builder, task)` emits the task's flag."""

    @intrinsic
    def end_try(typing: Any, task: Any) -> Any:
        """True if the call met the end of the run. Any other exception goes on as if never caught."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            slot, untouched = _exception_slot(context, builder)
            exception = builder.load(slot)
            context.call_conv.unset_try_status(builder)
            has_failed = builder.icmp_unsigned("!=", exception, untouched)
            is_pythons = cgutils.is_null(builder, exception)  # raised in `objmode`
            has_ended = cgutils.is_true(builder, read_has_ended(context, builder, arguments[0]))
            is_ending = builder.and_(has_failed, builder.and_(has_ended, builder.not_(is_pythons)))
            with cgutils.if_unlikely(builder, builder.and_(has_failed, builder.not_(is_ending))):
                builder.store(exception, slot)
                is_in_try = context.call_conv.check_try_status(builder).in_try
                with builder.if_then(builder.or_(is_pythons, builder.not_(is_in_try))):
                    builder.ret(builder.select(is_pythons, RETCODE_EXC, RETCODE_USEREXC))
            return is_ending

        return types.boolean(task), generate

    @register_rewrite("after-inference")
    class GuardCalls(Rewrite):  # type: ignore[misc]
        """It works at once on the whole function, since a rewrite of one block may not add others."""

        def __init__(self, state: Any) -> None:
            if task_type in state.typemap.values() and not state.func_ir.func_id.is_generator:
                state.func_ir.blocks = _guarded_blocks(state, task_type, end_try)


def _task_of(statement: Any, typemap: Any, task_type: Any) -> Any:
    """If the statement is a call that is given the task, the variable that holds it."""
    call = statement.value if isinstance(statement, ir.Assign) else None
    if not isinstance(call, ir.Expr) or call.op != "call":
        return None
    kinds = ((variable, typemap[variable.name]) for variable in call.list_vars())
    # A bound method has the same data as its object.
    return next((variable for variable, kind in kinds if getattr(kind, "this", kind) == task_type), None)


def _guarded_blocks(state: Any, task_type: Any, end_try: Any) -> dict[int, Any]:
    blocks, free_label = {}, max(state.func_ir.blocks) + 1
    for label, old in state.func_ir.blocks.items():
        block = blocks[label] = ir.Block(old.scope, old.loc)
        for statement in old.body:
            if (task := _task_of(statement, state.typemap, task_type)) is None:
                block.append(statement)
                continue
            where = statement.loc
            _append_call(state, block, _begin_try, [], where)
            block.append(statement)
            is_ending = _append_call(state, block, end_try, [task], where)
            block.append(ir.Branch(is_ending, free_label, free_label + 1, where))
            blocks[free_label] = ir.Block(old.scope, where)
            blocks[free_label].append(ir.StaticRaise(RunEnded, (), where))
            block = blocks[free_label + 1] = ir.Block(old.scope, where)
            free_label += 2
    return blocks


def _append_call(state: Any, block: Any, function: Any, arguments: list[Any], where: Any) -> Any:
    """Adds a typed call to the block, and gives the variable of its result."""
    callee, result = (ir.Var(block.scope, mk_unique_var("$guard"), where) for _ in range(2))
    call = ir.Expr.call(callee, arguments, (), where)
    kind = state.typemap[callee.name] = state.typingctx.resolve_value_type(function)
    given = tuple(state.typemap[argument.name] for argument in arguments)
    signature = state.calltypes[call] = state.typingctx.resolve_function_type(kind, given, {})
    state.typemap[result.name] = signature.return_type
    block.append(ir.Assign(ir.Global("guard", function, where), callee, where))
    block.append(ir.Assign(call, result, where))
    return result
