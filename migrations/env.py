"""Alembic's entry point. `app.storage.schema.migrate` calls it inside its own locked transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True, render_as_batch=True)
context.run_migrations()
