"""From an agency's file to a table of counts.

``_read_counts`` goes through the other modules in this order:

1. ``_request``: the user's arguments, and the rows that they select.
2. ``_file_formats``: bytes to rows. A new format is a branch in ``read_rows``.
3. ``_header``, ``_sheet``, ``_cells``: rows to a table of named columns and clean cells.
4. ``_date_columns``: each row's date. A new way to write one is a branch in ``spell``, in
   ``_date_formats``; a new way to number weeks or months belongs in ``_calendars``.
5. ``_value_columns``: the counts, the places, and whether levels of places agree.
6. ``_repeated_dates``, ``_absent_dates``: one row for each place and step.
"""
