"""Running jobs, in local child processes or under Celery."""
