"""The one place that judges what a row is. docs/findings.md lists the rules.

A new finding has its rule in a file of its own, as ``_backlogs`` has, and its words in
``_findings``. ``_last_rows`` calls the rules about the end of a series, and ``_diagnosis`` those
about every row. ``_totals`` finds the places that hold others' cases, ``_levels`` the subtotals of
a hierarchy, and ``_sums`` adds up what counts.
"""
