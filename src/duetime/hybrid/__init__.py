"""`solve` and `gap`, warm starts, the method table, and the portfolio behind `auto`."""
