# Variable service: Eager, Sorin and Vernon, "AMVA techniques for high service time variability",
# the fourth row of tables 4 and 5. The exact response time is 302.4; `amva-residual` gives 852.6.
#   loadcast solve config/models/eager-two-queues.yaml --compare
classes:
  - {name: customers, users: 5}
stations:
  # This skewness puts 99 % of services in the fast phase, as in the paper.
  - {name: variable, demand: 50, scv: 100, skewness: 21.17705}
  - {name: downstream, demand: 25}
