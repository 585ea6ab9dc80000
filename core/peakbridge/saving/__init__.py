"""Results as named members of JSON and Parquet, which a file or a database can hold."""
