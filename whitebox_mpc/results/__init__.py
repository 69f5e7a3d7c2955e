"""Results as plain data, and their folders. Nothing here computes or draws one."""
