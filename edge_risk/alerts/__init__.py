"""What both kinds of unit share: conditions, faults and the alerts made of them."""
