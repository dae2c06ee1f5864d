"""One module a device: a pure decoder and its emulator."""
