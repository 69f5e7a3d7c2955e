"""Physical models that several parts share: their records, how settings fill them, and kernels.

Kernels take the component's parameters `p` and its `state`, and trade in SI units.
"""
