"""Writes results as files for other programs: CSV, Parquet or a workbook.

An export is written under a temporary name and then moved into place, so a failure leaves nothing half written.
"""
