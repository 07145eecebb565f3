"""The code behind grafana/dashboards/. `make dashboards` runs it."""
