"""Reports tables, their findings and their nowcasts.

A *report* adds to the count of a date, and a *vintage* is what one report date brought. The steps:
``_reader`` and ``_forms`` make a reports table, which ``_reports`` holds as arrays.
``_report_dates`` and ``_vintages`` judge it, and ``_findings`` words the result. The method is
``_triangle``, ``_chain_ladder`` and ``_calibration``. ``_nowcast`` runs it, and ``_completed``
hands its rows to a forecaster.
"""
