"""Physical models that several parts share, one in each file: its records, how settings fill them, and its kernels.

Kernels take the component's parameters `p` and its `state`, and trade in SI units.
"""
