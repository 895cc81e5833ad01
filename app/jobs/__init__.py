"""Durable background work. A job is what the API calls an analysis: chunks that workers share, and their sum.

Callers only ever write our own tables. Workers hand what they find there to the engine, DBOS; see `worker`.
Nothing here knows a study or a hub: `app.services.runner` says what the work is.
"""
