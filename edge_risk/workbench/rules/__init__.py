"""Learning, exporting and scoring rule models."""
