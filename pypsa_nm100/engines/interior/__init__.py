"""The `interior` engine: an interior-point method that factorises along time. docs/engines.md has the method."""
