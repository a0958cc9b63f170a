"""The part of a first scenario that comes from tables of plants."""
