"""Balance equations, local balance, reversal, proofs and worked solutions."""
