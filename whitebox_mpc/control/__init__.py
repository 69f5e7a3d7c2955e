"""What chooses commands over time."""
