# Bursty service: the TPC-W bookshop in Casale and Smirni's paper on MAP-AMVA.
# The exact Markov chain has a response time of 49.4 ms; mean demands alone promise far less.
#   loadcast solve config/models/casale-tpcw.yaml
#   loadcast solve config/models/casale-tpcw.yaml --method map-amva
classes:
  - {name: browsers, users: 50, think_time: 500ms}
stations:
  - {name: front, demand: 5.58ms}
  - {name: db, demand: 3.26ms, scv: 16, skewness: 8.58, autocorrelation: 0.4}
