"""Distributions, dependence, moments, intervals, regions and projection."""
