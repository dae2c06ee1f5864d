"""Forward warnings scored on labelled drives."""
