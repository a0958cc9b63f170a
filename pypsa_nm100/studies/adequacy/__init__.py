"""The risk of losing load: how much, when, where and why, and the credit of a design's parts."""
