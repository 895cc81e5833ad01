"""Print the OpenAPI document."""

import sys

from app.api.app import create_app
from app.api.openapi import openapi_json

sys.stdout.buffer.write(openapi_json(create_app()).encode())
