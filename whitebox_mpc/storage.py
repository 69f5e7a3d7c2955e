"""Files of our own: where the cache is, and writing that never leaves half a file."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version

from platformdirs import user_cache_path

from whitebox_mpc.errors import InputError

_LIBRARIES = (
    "whitebox-mpc",
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "pvlib",
    "demandlib",
    "highspy",
    "hplib",
    "pymoo",
    "pyswarms",
)


def cache_root() -> Path:
    return Path(
        os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("whitebox-mpc", appauthor=False)
    )


@cache
def versions() -> tuple[tuple[str, str], ...]:
    """Return the name and version of everything that a result depends on."""
    return (("python", python_version()), *((name, version(name)) for name in _LIBRARIES))


@cache
def source_digest() -> str:
    """Return a fingerprint of our code and presets, which is finer than the version number."""
    package = Path(__file__).parent
    sources = sorted(path for pattern in ("*.py", "*.toml") for path in package.rglob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def file_digest(name: str) -> str:
    try:
        with Path(name).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None


def draft_name() -> str:
    return f".whitebox-mpc-{uuid.uuid4().hex}"


@contextmanager
def explaining_failure(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose another place."
        ) from None


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(draft_name())
    with explaining_failure(path):
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
