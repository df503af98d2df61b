apiVersion: 1
providers:
  - name: SAI
    folder: SAI
    type: file
    options: { path: /etc/grafana/dashboards }
