"""Standard output and error when they go to a file or a pipe."""

import codecs
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

_HANDLER = "whitebox-mpc-escape"


def escape_unencodable() -> None:
    """Let any text be printed. Windows encodes redirected output in a code page of 256 letters."""
    codecs.register_error(_HANDLER, _escape)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _escape(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character, rest = error.object[error.start], error.start + 1
    if "\udc80" <= character <= "\udcff" and not error.encoding.startswith(("utf-16", "utf-32")):
        return character.encode("ascii", "surrogateescape"), rest  # a byte of a file's name
    plain = unicodedata.normalize("NFKC", character)  # CO₂ becomes CO2
    return plain if plain.isascii() else character.encode(
        "ascii", "backslashreplace"
    ).decode(), rest


@contextmanager
def flushing_output() -> Iterator[None]:
    """Raise here if the output cannot be written, and not while the interpreter shuts down."""
    try:
        yield
    finally:
        try:
            if sys.stdout:
                sys.stdout.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for what is left
            if not isinstance(error, BrokenPipeError):  # as after `| head`
                raise
