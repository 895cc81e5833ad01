"""The scores of a hub's models."""
