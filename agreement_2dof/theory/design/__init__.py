"""The search for the network filter with the least drift."""
