"""The unit on a pole: passages, the road's state and the beacon."""
