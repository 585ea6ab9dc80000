"""Talking to SQLite and Postgres alike. Nothing here knows what is stored."""
