"""One kind of part in each file: its settings, records, kernels, flows and connections.

A new file here is found by itself. Kernels take a part's parameters `p` and its `state`, and
trade in SI units.
"""
