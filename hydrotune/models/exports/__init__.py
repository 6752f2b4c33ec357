"""Forecasts as they are handed on: CSV, JSON and CF-NetCDF files."""
