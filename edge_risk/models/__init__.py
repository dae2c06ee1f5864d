"""The published risk methods: pure maths, no I/O."""
