"""Elasticities, Newton's method, multi-step methods and year-by-year paths."""
