"""Messages and their delivery over MQTT."""
