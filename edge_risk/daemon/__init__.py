"""Configuration, the one pipeline, and the live loop around it."""
