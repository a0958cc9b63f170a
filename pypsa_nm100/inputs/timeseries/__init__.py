"""Regular series: made from a file's rows, checked, and laid on a horizon."""
