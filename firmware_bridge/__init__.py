"""Wires to typed readings and back. Knows nothing of risk."""
