"""Alembic's entry point. `peakbridge migrate` supplies the connection, inside a transaction."""

from alembic import context

from peakbridge_service.store.schema import SCHEMA

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=SCHEMA,
    transactional_ddl=True,
)
context.run_migrations()
