"""Figures, tables and the report. Everything here reads result files."""
