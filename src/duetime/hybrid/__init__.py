"""The method table, warm starts, and the portfolio and proof engine behind `auto`."""
