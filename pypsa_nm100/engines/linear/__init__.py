"""A linear program through the interior engine, with HiGHS behind it, and then tidied."""
