"""Networks and chains, their moves, and model files."""
