"""The database: its tables, and everything that writes to them."""
