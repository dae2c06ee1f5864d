"""The demonstration: emulated devices, the real daemon, an embedded broker, a narrator and the fleet page."""
