"""Plots, animations, HTML reports and text about verdicts and runs."""
