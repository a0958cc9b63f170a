"""From a linear program to the chains and the arrow, and from their solution back."""
