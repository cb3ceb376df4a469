# Many servers, where textbook load-dependent MVA gives a negative throughput. That instability is
# the subject of Zhang and Down's paper on SMVA. The right answer is 317.227 requests a second.
#   loadcast solve config/models/three-tiers.yaml --compare
classes:
  - {name: browse, users: 300, think_time: 700ms}
stations:
  - {name: web, demand: 20ms, servers: 8}
  - {name: app, demand: 50ms, servers: 16}
  - {name: db, demand: 100ms, servers: 64}
