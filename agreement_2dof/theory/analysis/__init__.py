"""Analysis of whether a fleet agrees, on what value, how fast and how robustly."""
