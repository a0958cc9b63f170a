"""A first scenario, written from the user's files."""
