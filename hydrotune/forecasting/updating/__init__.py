"""A model in service: what it lets in, how its forecasts have scored, and taking an update back."""
