# Four workers, and a few requests that are far slower than the rest. Each slow one holds up only its own worker.
# Without `independent_servers` it would hold up all four, as a pause does.
#   loadcast solve config/models/slow-requests.yaml
classes:
  - {name: api, arrival_rate: 140}
stations:
  - {name: workers, demand: 20ms, servers: 4, scv: 8, independent_servers: true}
