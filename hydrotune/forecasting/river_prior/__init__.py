"""A small network that was trained on many rivers, and forecasts any monthly record from a description of its past.

Saved models keep their weights but not this code. Other inputs need another `state_version`, beside these.
"""
