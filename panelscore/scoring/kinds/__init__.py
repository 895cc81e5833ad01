"""Each kind of forecast: its checks, its scores and its pools. Hubs, studies and the scoring rules all come here."""
