"""Charts as plain data, and the figures of results and studies."""
