"""Brings what earlier releases stored to today's formats as it is loaded. No other code knows of an old format."""
