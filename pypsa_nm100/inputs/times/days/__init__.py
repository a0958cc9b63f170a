"""Tables that are laid out by day, reshaped so that each row is one step."""
