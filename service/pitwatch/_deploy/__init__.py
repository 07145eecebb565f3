"""What an installation needs around the service: Grafana, backups and a check-up."""
