"""Proofs that a fleet is stable and connected, and for which graphs and delays that holds."""
