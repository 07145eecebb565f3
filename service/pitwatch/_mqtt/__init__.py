"""MQTT: the service's subscription, and the broker that it starts when given none."""
