"""The paper's MILP, written apart from the other engines as a check on them."""
