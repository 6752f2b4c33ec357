"""Rebuilds the river prior's weights: python -m prior_training --help"""
