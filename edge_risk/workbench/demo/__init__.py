"""The demonstration: emulated devices, the real daemon, an embedded broker and a narrator."""
