"""The one place where the version is set. pyproject.toml and the students' wheel read it here."""

__version__ = "0.3.0"
