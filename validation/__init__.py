"""Outside evidence that the plant is held to. `python -m validation` runs all of it."""
