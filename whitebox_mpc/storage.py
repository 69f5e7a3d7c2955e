"""Files of our own: where the cache is, and writing that never leaves half a file."""

import errno
import hashlib
import json
import os
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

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
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
#: Between attempts on a file in use, 2.5 s in all. By then a reader or virus scanner lets go.
_RETRY_PAUSES_S = (0.01, 0.04, 0.15, 0.3, 0.5, 0.5, 0.5, 0.5)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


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
        raise InputError(f"Cannot write {target}: {_cause_and_remedy(target, error)}") from None


def write_atomically(path: Path, content: bytes) -> None:
    with explaining_failure(path):
        _write_whole(path, content)


def check_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Choose another name with --out, or move it away first.")


def write_new(path: Path, text: str) -> None:
    """Write a file that must not exist yet."""
    check_new(path)
    with explaining_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        try:
            path.write_text(text, encoding="utf-8")
        except OSError:
            path.unlink()
            raise


def retry_while_in_use(move: Callable[[Path], object], target: Path) -> None:
    """Call `move(target)`. Windows refuses it while another program has one of the files open."""
    for pause_s in (*_RETRY_PAUSES_S, None):
        try:
            move(target)
            return
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
                raise
            if pause_s is None:
                raise _InUseError(error.errno, error.strerror) from error
            time.sleep(pause_s)


def read_cached(path: Path) -> bytes | None:
    """Return what `write_cached` wrote. A file that is damaged in any way counts as none."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write_cached(path: Path, content: bytes) -> bool:
    """Keep something that can be computed again. If that fails, warn and return False."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _write_whole(path, content + hashlib.sha256(content).digest())
    except OSError as error:
        root = cache_root()
        _warn_once(
            f"Going on without the cache in {root}, which is slower: "
            + _cause_and_remedy(root, error)
        )
        return False
    return True


def kept_on_disk(folder: str, key: object, compute: Callable[[], Any]) -> Any:
    """Return plain data that is slow to compute. `key` must say all that it depends on."""
    path = cache_root() / folder / hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    if (content := read_cached(path)) is None:
        write_cached(path, content := json.dumps(compute()).encode())
    return json.loads(content)


def is_usable_cache(folder: Path) -> bool:
    """Write to it, since permissions say nothing of a full disk. Warn if that fails."""
    probe = folder / draft_name()
    try:
        return write_cached(probe, b"")
    finally:
        with suppress(OSError):
            probe.unlink()


class _InUseError(PermissionError):
    pass


def _write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(draft_name())
    try:
        draft.write_bytes(content)
        retry_while_in_use(draft.replace, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _cause_and_remedy(target: Path, error: OSError) -> str:
    if target.absolute().is_relative_to(cache_root().absolute()):
        remedy = "set NUMBA_CACHE_DIR to another folder"
    else:
        remedy = "choose another place"
    if isinstance(error, _InUseError):
        remedy = f"if another program has it open, close it and try again; else {remedy}"
    elif error.errno in DISK_FULL:
        remedy = f"free some space, or {remedy}"
    return f"{error.strerror}. {remedy[0].upper()}{remedy[1:]}."


@cache
def _warn_once(message: str) -> None:
    # Not a UserWarning: those are notes on the input, which a study's workers keep quiet about.
    warnings.warn(message, RuntimeWarning, stacklevel=1)
