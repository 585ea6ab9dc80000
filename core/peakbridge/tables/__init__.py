"""Feature tables. `table.py` says what one is, and `read.py` makes one from a file.

Reading goes through `files/`, `grids/`, `layouts/`, `columns/` and `values/`, in that order.
"""
