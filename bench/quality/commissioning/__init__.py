"""What known-good and known-bad units say about a part's limits."""
