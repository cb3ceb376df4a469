# An open network: Jain, The Art of Computer Systems Performance Analysis, example 34.1.
# The book finds a response time of 1.406 s, with disk-b 72 % busy.
classes:
  - {name: requests, arrival_rate: 3}
stations:
  - {name: cpu, service_time: 10ms, visits: 16}
  - {name: disk-a, service_time: 20ms, visits: 7}
  - {name: disk-b, service_time: 30ms, visits: 8}
