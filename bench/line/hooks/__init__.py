"""Calls to the factory's own systems, before a run and after its verdict is saved."""
