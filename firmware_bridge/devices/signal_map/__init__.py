"""A CAN device described by DBC files and a signal map in TOML, with no code."""
