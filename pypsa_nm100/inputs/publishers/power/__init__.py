"""Publishers of demand, prices and plants' output."""
