"""Reading and validating scenario files, graph files and robot profiles."""
