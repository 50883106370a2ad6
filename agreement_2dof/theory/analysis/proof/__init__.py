"""Whether a fleet is stable and connected, and on which graphs and delays it stays so."""
