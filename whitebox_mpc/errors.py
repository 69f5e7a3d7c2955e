"""The exceptions that end a command with one message, and help with wording them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the remedy."""


class ComputationError(RuntimeError):
    """A solver or a cluster failed, through no fault of the input. The message names a remedy."""


@contextmanager
def explained_by(notes: Iterable[str]) -> Iterator[None]:
    """Add the notes that there are by then to a refusal, whose cause they often name."""
    try:
        yield
    except InputError as error:
        listed = "".join(f"\n- {note}" for note in dict.fromkeys(notes))
        raise InputError(f"{error}" + f"\nThis may explain it:{listed}" * bool(listed)) from None


def install_extra(name: str) -> str:
    """Return the remedy for a library that is optional."""
    return f'Install the `{name}` extra: run pip install ".[{name}]" in whitebox-mpc\'s checkout.'


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists them all."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in reversed(choices)}
    nearest = get_close_matches(name.lower(), lowered, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}."
