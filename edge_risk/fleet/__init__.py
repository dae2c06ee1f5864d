"""The fleet service: MQTT in, a database, and an API and pages out."""
