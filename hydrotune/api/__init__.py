"""The public jobs that end in a report. Reports sit above recipes and studies, so they meet here.

Each module is imported by itself, so that comparing optimizers does not load the forecasting half.
"""
