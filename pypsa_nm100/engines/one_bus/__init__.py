"""One bus with one store: the cuts and branch engines, and their dispatch rule."""
