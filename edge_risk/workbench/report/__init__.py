"""One drive as one self-contained page."""
