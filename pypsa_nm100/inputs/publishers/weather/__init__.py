"""Publishers of weather."""
