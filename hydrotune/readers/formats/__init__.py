"""Formats other than plain text. Each becomes rows of cells, which are then read as those of a text file are."""
