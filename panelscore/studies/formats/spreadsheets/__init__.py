"""Panels in CSV, TSV and XLSX tables."""
