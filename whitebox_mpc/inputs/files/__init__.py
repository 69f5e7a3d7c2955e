"""Users' files: from bytes to tables, times and recordings."""
