"""Finding, following and reading the hands."""
