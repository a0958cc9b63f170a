"""Weather to output per MW built."""
