"""How fast a fleet agrees, under how much noise, with what commands and margins."""
