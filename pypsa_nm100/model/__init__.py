"""The problem as frozen arrays, its solution, and the audit."""
