"""Linear programs as arrays, and proofs about them. Nothing here solves one."""
