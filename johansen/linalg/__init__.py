"""Sparse factorisation and low-rank updates. Knows no economics."""
