"""Start an MQTT broker for a fleet, and write its configuration and access rights."""
