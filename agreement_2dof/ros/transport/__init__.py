"""Publishers, subscriptions and message conversions, and the loop that ticks the nodes."""
