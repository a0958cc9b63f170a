"""The Newton system's linear algebra: each chain's factor, its border, and the arrow."""
