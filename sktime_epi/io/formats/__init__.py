"""From bytes to rows: archives, encodings, text, workbooks, Parquet and JSON."""
