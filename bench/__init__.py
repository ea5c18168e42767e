"""A hardware-in-the-loop test bench for HD44780-style character LCD modules."""

from bench import aliases

__version__ = "0.1.0"

aliases.install()
