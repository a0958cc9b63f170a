"""Functions from a System to a Solution, and the rule that picks one."""
