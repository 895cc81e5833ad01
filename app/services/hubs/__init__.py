"""Forecasting hubs. The four analyses take a `HubData`, which comes from a folder or from the database."""
