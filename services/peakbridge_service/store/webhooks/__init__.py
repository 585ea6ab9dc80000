"""Webhooks: who subscribes, and what is due to be sent to them."""
