"""Realising and sampling the laws, proving agreement, and designing filters."""
