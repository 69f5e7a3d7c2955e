"""From kernels to machine code that runs without numba, written with numba's private names.

numba would optimise each kernel and make machine code of it, and then again inside each caller.
Here a kernel stays LLVM's intermediate code until an entry point has linked all that it calls.
"""

import itertools
from typing import Any

from llvmlite import binding, ir
from numba import from_dtype, typeof, types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import signature
from numba.extending import lower_builtin, models, register_model
from numba.np.arrayobj import populate_array

from whitebox_mpc.plant.engine.machine_code import Kind, MachineCode, Pointer

#: numba's name for a function's Python objects, which hold in this process only.
_ENVIRONMENT = "NumbaEnv"
_numbers = itertools.count()


class _IntermediateCode(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba needs only a place for the environment."""
        places = (one for one in self._final_module.global_variables if _ENVIRONMENT in one.name)
        self._codegen._add_module(binding.parse_assembly("\n".join(map(str, places))))
        self._codegen._engine.finalize_object()
        self._finalized = True


class Deferring(Compiler):  # type: ignore[misc]
    """numba's pipeline, for a function that only other compiled code calls."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _IntermediateCode(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


class _PointerType(types.Callable, types.Opaque):  # type: ignore[misc]
    """numba's own type of function may turn to Python for an address, so it could not be kept."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments
        super().__init__(f"pointer{arguments}")

    def get_call_type(self, context: Any, given: Any, keywords: Any) -> Any:
        if len(given) == len(self.arguments) and all(
            map(context.can_convert, given, self.arguments)
        ):
            return signature(types.none, *self.arguments, recvr=self)
        return None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [types.none(*self.arguments)], False

    def get_impl_key(self, _: Any) -> type:
        return Pointer


register_model(_PointerType)(models.OpaqueModel)


@lower_builtin(Pointer, _PointerType, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _call_pointer(context: Any, builder: Any, call: Any, values: Any) -> Any:
    convention, called = context.call_conv, (types.none, call.args[1:])
    function = builder.bitcast(values[0], convention.get_function_type(*called).as_pointer())
    status, _ = convention.call_function(builder, function, *called, values[1:])
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return context.get_dummy_value()


@global_compiler_lock  # type: ignore[untyped-decorator]
def link(dispatcher: Any, kinds: tuple[Kind, ...]) -> tuple[int, MachineCode | None]:
    """Return the address of the function that Python calls, and its code if that can be kept."""
    arguments = tuple(map(_numba_type, kinds))
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    name = f"entry_{next(_numbers)}"
    library = compiled.target_context.codegen().create_library(name)
    library.enable_object_caching()
    library.add_ir_module(_wrapper(compiled, name))
    library.add_linking_library(compiled.library)
    library.finalize()
    address, module = library.get_pointer_to_function(name), library._final_module
    if library.has_dynamic_globals or any(_ENVIRONMENT in str(one) for one in module.functions):
        return address, None
    needed = (
        one.name for one in (*module.functions, *module.global_variables) if one.is_declaration
    )
    symbols = tuple(one for one in needed if not one.startswith("llvm."))
    return address, MachineCode(name, symbols, library._get_compiled_object())


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, types.Type):
        return kind
    if isinstance(kind, type):
        return typeof(kind())
    family, *details = kind
    if family is Pointer:
        return _PointerType(tuple(map(_numba_type, details)))
    if issubclass(family, tuple):
        return types.BaseTuple.from_types([*map(_numba_type, details)], family)
    dtype, dimensions, is_contiguous, is_writeable = details
    return types.Array(
        from_dtype(dtype), dimensions, "C" if is_contiguous else "A", not is_writeable
    )


def _wrapper(compiled: Any, name: str) -> Any:
    """Write the function that `machine_code.Function` calls."""
    context, described = compiled.target_context, compiled.fndesc
    convention, module = context.call_conv, context.create_module(name)
    called = described.restype, described.argtypes
    inner = ir.Function(module, convention.get_function_type(*called), described.llvm_func_name)
    an_object = context.get_argument_type(types.pyobject)
    wrapper = ir.Function(module, ir.FunctionType(an_object, [an_object]), name)
    builder = ir.IRBuilder(wrapper.append_basic_block())
    python, (given,) = context.get_python_api(builder), wrapper.args

    with builder.if_then(builder.icmp_unsigned("==", given, python.borrow_none())):
        builder.ret(python.long_from_ssize_t(builder.ptrtoint(inner, cgutils.intp_t)))
    values = [
        _unboxed(python, kind, python.tuple_getitem(given, place))
        for place, kind in enumerate(described.argtypes)
    ]
    with builder.if_then(python.c_api_error()):
        builder.ret(python.get_null_object())
    thread = python.save_thread()
    status, result = convention.call_function(builder, inner, *called, values, ("noinline",))
    python.restore_thread(thread)
    with builder.if_then(status.is_user_exc):
        pickled, size = (builder.extract_value(builder.load(status.excinfoptr), n) for n in (0, 1))
        builder.ret(python.bytes_from_string_and_size(pickled, builder.sext(size, cgutils.intp_t)))
    with builder.if_then(status.is_error):
        builder.ret(python.get_null_object())
    builder.ret(python.from_native_value(described.restype, result))
    return module


def _unboxed(python: Any, kind: Any, given: Any) -> Any:
    """numba's own way with arrays needs its library, and is slow to compile."""
    context, builder = python.context, python.builder
    if isinstance(kind, types.BaseTuple):
        items = [
            _unboxed(python, one, python.tuple_getitem(given, n)) for n, one in enumerate(kind)
        ]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, _PointerType):
        return python.long_as_voidptr(python.tuple_getitem(given, 0))
    if not isinstance(kind, types.Array):
        return python.to_native_value(kind, given).value
    # The first fields of NumPy's PyArrayObject: head, data, nd, dimensions and strides.
    array, sizes = (
        context.make_array(kind)(context, builder),
        ir.ArrayType(cgutils.intp_t, kind.ndim),
    )
    head = ir.ArrayType(cgutils.int8_t, object.__basicsize__)
    fields = ir.LiteralStructType(
        [head, array.data.type, cgutils.int32_t, *[sizes.as_pointer()] * 2]
    )
    start = builder.bitcast(given, fields.as_pointer())
    data, shape, strides = (builder.load(cgutils.gep(builder, start, 0, n)) for n in (1, 3, 4))
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    populate_array(array, data, builder.load(shape), builder.load(strides), size, None)
    return array._getvalue()
