"""Tables whose columns have types: Parquet, ORC, DataFrames, and pandas and Arrow tables."""
