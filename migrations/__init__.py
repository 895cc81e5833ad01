"""Alembic migrations. The wheel ships them as app/migrations."""
