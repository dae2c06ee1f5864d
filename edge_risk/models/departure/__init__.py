"""The probability of leaving a curve, after Rey et al. (SARI). See docs/curve-model.md."""
