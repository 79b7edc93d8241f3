"""How an agent reaches the broker: MQTT over a byte stream, which is TCP or the USB tunnel."""
