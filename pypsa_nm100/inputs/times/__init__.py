"""The times of a table: which columns hold them, how they are written, and in which zone."""
