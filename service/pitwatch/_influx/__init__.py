"""InfluxDB: derived series only, drawn from the journal and redrawn when it changes."""
