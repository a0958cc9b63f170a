"""A design's figures, as pandas tables."""
