# A web shop, with one of each kind of class and station. A good file to start from.
#   loadcast solve config/models/shop.yaml
#   loadcast solve config/models/shop.yaml --users 1..2000 --output csv
classes:
  - {name: browse, users: 200, think_time: 5s}  # closed: users wait for an answer, then think
  - {name: batch, arrival_rate: 3}              # open: requests a second, whatever happens
stations:
  - {name: web, demand: {browse: 20ms, batch: 100ms}, servers: 8}
  - {name: db, demand: 15ms, speedup: [1, 1.9, 2.7, 3.3]}
  - {name: disk, service_time: 4ms, visits: 3}
  - {name: network, demand: 30ms, kind: delay}
