"""Linear models of a fleet: each agent's loop, and the loops connected by a graph."""
