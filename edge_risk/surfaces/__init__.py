"""A curve's precomputed risk: the file and the look-up. Needs neither numba nor scipy."""
