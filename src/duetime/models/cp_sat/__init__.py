"""The CP-SAT model. Importing this loads no solver."""
