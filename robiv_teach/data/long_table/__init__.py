"""A long table in, the arrays of a panel out. Nothing here knows of `Panel` or of files."""
