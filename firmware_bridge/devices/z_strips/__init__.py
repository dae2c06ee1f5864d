"""Three pavement strips in a Z, stamped by our own firmware (docs/strip-protocol.md)."""

from firmware_bridge.devices.contract import Device
from firmware_bridge.devices.z_strips.decoder import StripDecoder
from firmware_bridge.devices.z_strips.emulator import StripEmulator
from firmware_bridge.devices.z_strips.layout import Layout

DEVICE = Device(StripDecoder, StripEmulator, baud=115_200, options=Layout)
