"""A file in, a table out, and from the table a panel."""
