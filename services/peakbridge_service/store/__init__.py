"""The database, which holds everything that the service knows.

Each folder rests on those before it: `engine/`, `schema/`, `feature_tables/`, `queue/`, `results/`
and `review/`.
"""
