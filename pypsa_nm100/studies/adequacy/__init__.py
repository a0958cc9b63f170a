"""The risk of losing load: of a design, the credit of its parts, and sizing to a standard."""
