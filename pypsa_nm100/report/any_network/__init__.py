"""The result of a PyPSA network that no scenario made."""
