"""Ready studies. `python -m experiments` runs them all."""
