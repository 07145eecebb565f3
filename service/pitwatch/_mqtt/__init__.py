"""MQTT: the service's subscription, the broker that it starts when given none, and who may use either."""
