"""The data: table definitions, file readers, the Parquet store and its DuckDB views.

Internal. Programs use the calls in `flows`, and SQL.
"""

__all__: list[str] = []
