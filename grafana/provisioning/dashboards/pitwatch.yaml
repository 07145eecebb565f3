apiVersion: 1
providers:
- name: pitwatch
  folder: Pitwatch
  type: file
  options:
    path: /etc/grafana/pitwatch
