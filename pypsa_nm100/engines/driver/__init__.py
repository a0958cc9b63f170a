"""Which engines solve a system, in what order, and why no design exists if none does."""
