"""Texas Instruments mmWave boards that run a demonstration firmware of SDK 3 or later."""

from firmware_bridge.devices.contract import Device
from firmware_bridge.devices.ti_mmwave.decoder import MmWaveDecoder, Options
from firmware_bridge.devices.ti_mmwave.emulator import MmWaveEmulator

DEVICE = Device(MmWaveDecoder, MmWaveEmulator, baud=921_600, options=Options)
