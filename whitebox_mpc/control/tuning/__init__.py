"""Find the fixed settings of the rules that are best for the period, as an installer would."""
