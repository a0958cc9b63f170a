"""HiGHS, run on a matrix."""
