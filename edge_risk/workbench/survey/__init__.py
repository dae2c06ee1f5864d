"""From a description of a curve to its surface and its site report."""
