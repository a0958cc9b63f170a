"""Readers, one time convention, alignment, downloads and the synthetic sample."""
