"""System to PyPSA network and back, with the custom constraints."""
