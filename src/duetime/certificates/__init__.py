"""The certificate format and its verifier. Nothing here imports a solver."""
