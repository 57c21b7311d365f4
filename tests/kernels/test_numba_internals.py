"""fastord on a Numba that has lost a private name, and on an llvmlite without typed pointers."""

import ast
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from llvmlite import binding, ir

import fastord
from fastord.kernels import numba_internals, simd
from fastord.kernels.vector_type import DOUBLE, INT64, Elements

PACKAGE = Path(fastord.__file__).parent
PUBLIC_MODULES = {"numba", "numba.extending", "llvmlite"}


def test_only_one_module_reaches_into_numba():
    reaching = set()
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text("utf-8")
        for node in ast.walk(ast.parse(source if "numba" in source or "llvm" in source else "")):
            match node:
                case ast.ImportFrom(name) | ast.Import([ast.alias(name)]) | ast.Constant(str(name)):
                    is_inside = name.startswith(("numba.", "llvmlite."))
                    if is_inside and name not in PUBLIC_MODULES:
                        reaching.add(path.name)
                case ast.Attribute(ast.Name("numba"), "core" | "np") | ast.Attribute(_, "pointee"):
                    reaching.add(path.name)
    assert reaching == {"numba_internals.py"}


def test_memory_is_reached_through_pointers_that_have_no_type():
    module = ir.Module()
    kind = ir.FunctionType(ir.VoidType(), [ir.PointerType(), ir.PointerType(), INT64])
    function = ir.Function(module, kind, "vectors")
    builder = ir.IRBuilder(function.append_basic_block())
    table = Elements(function.args[0], DOUBLE)
    codes = Elements(function.args[1], ir.IntType(8))
    at = function.args[2]
    simd._emit_store(builder, table, at, simd._emit_load(builder, table, at, 4))
    tile = simd._emit_gather(builder, table, at, codes, at, 4)
    simd._emit_scatter(builder, table, at, codes, at, tile)
    builder.ret_void()
    binding.parse_assembly(str(module)).verify()
    assert "*" not in str(module)


def test_a_name_that_no_kernel_can_do_without_gives_an_error_with_a_remedy():
    with pytest.raises(RuntimeError, match=rf"Numba {numba.__version__}.*make_array.*Upgrade"):
        numba_internals.data_of(SimpleNamespace(), None, None, None)


# It uses the stack, vectors and a callee, and compiles far sooner than a fit.
KERNELS = """
from fastord.kernels.compiler import inlined_kernel, kernel
from fastord.kernels.simd import load, scratch, store

@inlined_kernel
def square(source, out):
    store(out, 0, load(source, 0, 4) * load(source, 0, 4))

@kernel
def fourth_power(values):
    squares = scratch(4)
    square(values, squares)
    square(squares, values)
"""

RUN = """
import numpy as np, sys
sys.path.insert(0, {folder!r})
from mine import fourth_power
from fastord.kernels.threads import count_threads
fourth_power(values := np.arange(4.0))
print(*values.astype(int), count_threads())
"""


@pytest.fixture
def run_kernels(new_process, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").write_text(KERNELS)

    def run(before, **variables):
        code = before + RUN.format(folder=str(tmp_path))
        cache = str(tmp_path / "cache")
        return new_process(code, NUMBA_CACHE_DIR=cache, NUMBA_NUM_THREADS="3", **variables)

    return run


@pytest.mark.compiled
@pytest.mark.slow
def test_kernels_compile_with_typed_pointers_switched_off(run_kernels):
    assert run_kernels("", LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS="0") == "0 1 16 81 3"


@pytest.mark.compiled
@pytest.mark.slow
def test_without_any_private_module_kernels_still_run_cache_and_follow_numbas_threads(
    run_kernels, tmp_path
):
    # Numba itself keeps its modules, and only fastord cannot find them.
    before = """
import importlib, numba
def moved(name):
    raise ImportError(name)
importlib.import_module, kept = moved, importlib.import_module
from fastord.kernels.numba_internals import accepted, compiler_lock
importlib.import_module = kept
assert compiler_lock is None and accepted({"_nrt": False, "nogil": True}) == {"nogil": True}
numba.set_num_threads(2)
"""
    assert run_kernels("import fastord.kernels" + before) == "0 1 16 81 2"
    assert any(tmp_path.rglob("*fourth_power*.nbc"))
