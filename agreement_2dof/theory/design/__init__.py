"""Design of the network filter with the least drift, and of local controllers to go with it."""
