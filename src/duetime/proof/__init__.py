"""The proof engine: branch and price on a network of job-time cells. docs/engine.md has the arguments."""
