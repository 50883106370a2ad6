"""Message conversions, quality of service, and the loop that ticks nodes."""
