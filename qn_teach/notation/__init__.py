"""Symbols, exact numbers, reading and printing mathematics, and marking it."""
