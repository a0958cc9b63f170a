"""Lists of a scenario that are kept as tables: a row is an item, and a heading is a key."""
