"""The panelscore command."""
