"""Linear systems, plants, graphs and formations as matrices."""
