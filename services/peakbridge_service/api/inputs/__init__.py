"""What many routes take: the caller, common fields, idempotency keys."""
