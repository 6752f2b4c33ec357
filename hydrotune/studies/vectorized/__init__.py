"""Objectives that take many points in one call, and the short way through a study that they allow."""
