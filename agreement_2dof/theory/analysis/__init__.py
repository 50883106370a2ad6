"""Whether a fleet agrees, on what, how fast and how robustly."""
