"""Amorim, de Freitas and Uchoa: weighted earliness and tardiness, without idle time."""
