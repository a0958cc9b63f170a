"""The iterations, and the Newton system that each one solves. `iterate` writes it out."""
