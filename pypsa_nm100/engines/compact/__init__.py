"""A system as the smallest LP, written straight from its arrays, for the `interior` engine."""
