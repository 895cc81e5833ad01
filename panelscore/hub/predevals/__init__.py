"""The tables that the hubverse's evaluation dashboard reads, as hubPredEvalsData writes them."""
