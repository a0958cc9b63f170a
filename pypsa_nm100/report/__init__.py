"""Metrics, figures, the HTML report and the result folder."""
