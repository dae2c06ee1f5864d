"""MicroPython for the RP2040 at the strips and lamps. All but main.py also runs on the host."""
