"""Recipes: TOML files that say which pipelines to combine and how to tune them."""
