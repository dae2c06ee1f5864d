"""Lamps, buzzer and beacon."""
