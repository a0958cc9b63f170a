"""Stamps, zones, steps and alignment."""
