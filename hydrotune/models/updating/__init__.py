"""A model in service: what it lets in, and how its forecasts have scored."""
