"""Representative days and the year they stand for. These modules see only tables."""
