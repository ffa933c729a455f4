"""Traffic equations, and the solutions of open, closed and finite models."""
