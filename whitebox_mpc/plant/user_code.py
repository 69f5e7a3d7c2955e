"""Load a user's Python file, and say where in it something went wrong."""

import sys
import traceback
from pathlib import Path
from types import ModuleType


def load_module(file: str, name: str) -> ModuleType:
    """Run a file as the module `name`. It may import the files beside it."""
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = file
    if (folder := str(Path(file).parent)) not in sys.path:
        sys.path.append(folder)
    # Not by importlib: its cached bytecode misses an edit within the same second.
    exec(compile(Path(file).read_bytes(), file, "exec", dont_inherit=True), vars(module))
    return module


def describe_error(error: BaseException, file: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    place = f" in line {lines[-1]}" if lines else ""
    return f"{type(error).__name__}{place}: {' '.join(str(error).split())[:400]}".rstrip(": ")
