"""The simulators, and the one call through which everything else uses them."""
