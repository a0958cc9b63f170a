"""Bytes to cells: encodings, containers, layouts and numbers."""
