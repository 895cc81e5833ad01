"""Analyses."""

from app.client.transport import Resource


class Analyses(Resource):
    pass
