"""The result of a pathway: its folder, its page, its answer in words, and its comparison."""
