"""Forecasting hubs: what is stored, what can be asked, and what comes back."""
