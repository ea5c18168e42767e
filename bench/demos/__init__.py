"""Demonstrations of the quality flows, on the virtual bench."""
