"""From a network that nm100 built, and the user may have edited, back to a System."""
