"""Files."""

from app.client.transport import Resource


class Files(Resource):
    pass
