# A closed network: Jain, The Art of Computer Systems Performance Analysis, examples 34.2 to 34.4.
# The book finds 0.333 requests a second and a response time of 56.016 s. For its tables:
#   loadcast solve config/models/jain-timesharing.yaml --users 1..20
#   loadcast solve config/models/jain-timesharing.yaml --users 1..20 --method balanced-bounds
classes:
  - {name: terminals, users: 20, think_time: 4s}
stations:
  - {name: cpu, service_time: 125ms, visits: 16}
  - {name: disk-a, service_time: 300ms, visits: 10}
  - {name: disk-b, service_time: 200ms, visits: 5}
