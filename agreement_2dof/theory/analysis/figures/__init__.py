"""Performance figures of a fleet: settling time, noise response, commands and margins."""
