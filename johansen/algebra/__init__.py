"""Sets, indexed expressions, their values and sparse derivatives, and printing as algebra."""
