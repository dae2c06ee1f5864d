"""Mobileye 5 and 6 series aftermarket cameras."""

from firmware_bridge.devices.contract import Device
from firmware_bridge.devices.mobileye.decoder import MobileyeDecoder
from firmware_bridge.devices.mobileye.emulator import MobileyeEmulator
from firmware_bridge.devices.mobileye.signals import BUS

DEVICE = Device(MobileyeDecoder, MobileyeEmulator, buses=(BUS,))
