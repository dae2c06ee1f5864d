"""The in-car box: own motion, tracking, assessment and warning policy."""
