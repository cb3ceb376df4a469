apiVersion: 1
providers:
  - name: loadcast
    folder: loadcast
    type: file
    options:
      path: /etc/grafana/dashboards/loadcast
