"""The one exception that means "the input is wrong", and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists them all."""
    choices = list(known)
    if name.lower() not in (lowered := [choice.lower() for choice in choices]):
        nearest = get_close_matches(name, choices, n=1, cutoff=0.5)
    else:
        nearest = [choices[lowered.index(name.lower())]]
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."
