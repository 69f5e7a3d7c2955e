"""Estimating the state, and learning parameters, from a few noisy sensors."""
