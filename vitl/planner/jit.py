"""How the planner's kernels are compiled and cached. All that touches numba's internals is here."""

import gc
import hashlib
import inspect
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, overload

from numba import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Windows counts a thread's time in steps of 16 ms, which is longer than most plans take.
cpu_time = time.perf_counter if sys.platform == "win32" else time.thread_time

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from vitl\.planner([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = False, inline: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, inline: bool = False) -> Any:
    """Compile a function in nopython mode when it is first called, and keep the result on disk.

    A kernel counts no references, which makes passing tuples of arrays free. So it may neither make
    nor return an array, unless it says that it `allocates`. Division by zero gives inf or NaN.
    Constants are frozen into the code, so a kernel takes them from this package alone.
    """
    if function is None:
        return partial(kernel, allocates=allocates, inline=inline)
    options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    entry = _Entry(function, targetoptions=options)
    entry.callee = _Callee(
        function, targetoptions={**options, "no_cpython_wrapper": True, "forceinline": inline}
    )
    try:
        entry._cache = _Cache(function)
    except RuntimeError:
        entry._cache = _NoCache()
    return entry


class Loading:
    """The seconds spent compiling or loading kernels, and whom to tell before the first is compiled."""

    def __init__(self, on_compile: Callable[[], None] | None = None) -> None:
        self.on_compile = on_compile
        self.compiled = False
        self.cpu = 0.0
        self.wall = 0.0
        self._depth = 0

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self.cpu, self.wall = self.cpu - cpu_time(), self.wall - time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.cpu, self.wall = self.cpu + cpu_time(), self.wall + time.perf_counter()

    def on_collection(self, phase: str, info: dict[str, int]) -> None:
        """A full garbage collection is set off by what was imported, and takes longer than most plans."""
        if info["generation"] == 2 and _loading.get() is self:
            (self.__enter__ if phase == "start" else self.__exit__)()


_loading: ContextVar[Loading | None] = ContextVar("loading", default=None)


@contextmanager
def watch_loading(on_compile: Callable[[], None] | None = None) -> Iterator[Loading]:
    """Account for the kernels that this block is the first to call."""
    token = _loading.set(loading := Loading(on_compile))
    gc.callbacks.append(loading.on_collection)
    try:
        yield loading
    finally:
        gc.callbacks.remove(loading.on_collection)
        _loading.reset(token)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it: with no wrapper for Python, and one version for all literals."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)


class _Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Its cached code holds all its callees."""

    callee: _Callee

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee)

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        with _loading.get() or nullcontext():
            return super()._compile_for_args(*args, **kws)

    def typeof_pyval(self, value: Any) -> Any:
        """Numba asks this once for each new kind of argument, and imports numpy.ma to answer."""
        with _loading.get() or nullcontext():
            return super().typeof_pyval(value)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, but stale when a callee's file changes, quick to load, and never a cause of failure."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_stamp(Path(inspect.getfile(function)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes longer than the rest of a plan.
        rtsys.initialize(context)
        try:
            code = self._load_overload(signature, context)
        except Exception:  # A cut or damaged file can raise anything while it is unpickled.
            code = None
            with suppress(OSError):
                self.flush()
        if code is None:
            _announce()
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)


class _NoCache(NullCache):  # type: ignore[misc]
    """Where no folder can be written, not even the user's own."""

    def load_overload(self, signature: Any, context: Any) -> None:
        _announce()


def _announce() -> None:
    if (loading := _loading.get()) and not loading.compiled:
        loading.compiled = True
        if loading.on_compile:
            loading.on_compile()


@cache
def source_stamp(file: Path) -> bytes:
    """A digest of a file and of all that it imports from this package, directly or not."""
    files, waiting = {file}, [file]
    while waiting:
        new = _imports(waiting.pop()) - files
        files |= new
        waiting += new
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).digest()


@cache
def _imports(file: Path) -> frozenset[Path]:
    found = set()
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split("."))
        found |= {base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))}
    return frozenset(path for path in found if path.is_file())
