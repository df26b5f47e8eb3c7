"""An ordinary subscriber that passes presence on to an MQTT broker, and describes it to Home Assistant."""
