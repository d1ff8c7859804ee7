"""Every column, table, source and rule, each declared once."""
