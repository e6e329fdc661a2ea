"""People's files, step by step: bytes, cells, a header, then dates and numbers."""
