"""Forecasts with bounds from linearised general equilibrium models."""
