"""The keys of a scenario, the checks between them, and their reference."""
