"""Analyses."""

from app.api.routing import make_router

router = make_router("Analyses")
