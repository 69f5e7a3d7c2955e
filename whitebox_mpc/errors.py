"""The exceptions that end a command with one message, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the remedy."""


class ComputationError(RuntimeError):
    """A solver or a cluster failed, through no fault of the input. The message names a remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists them all."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in reversed(choices)}
    nearest = get_close_matches(name.lower(), lowered, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}."
