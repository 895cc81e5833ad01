"""Scoring rules for whole distributions. Arguments broadcast against each other as numpy's do."""
