"""Each part of a system, built from its section of the scenario."""
