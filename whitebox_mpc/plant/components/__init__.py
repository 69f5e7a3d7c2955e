"""One physical model per file: its records, how settings fill them, and its kernels.

Kernels take the component's parameters `p` and its `state`, and trade in SI units.
"""
