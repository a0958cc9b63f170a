"""The nm100 command: a thin layer over the public API."""
