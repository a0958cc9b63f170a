"""Checks and result tables for any PyPSA network, whoever built it."""
