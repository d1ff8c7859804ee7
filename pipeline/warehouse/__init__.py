"""The catalogue of tables and columns, and publishing."""
