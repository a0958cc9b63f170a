"""What the report draws, in one form for a scenario's design and for any PyPSA network."""
