"""CAN buses, serial ports and recordings: open, stamp, reconnect."""
