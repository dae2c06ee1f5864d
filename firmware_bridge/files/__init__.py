"""Text, TOML and CSV as people really save them."""
