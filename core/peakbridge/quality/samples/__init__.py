"""The samples of a run: their roles, their order, and which injections failed."""
