"""From a dispatch that may run both ways at once to one that does not, at the same sizes."""
