# A recording of PostgreSQL on one core. From a checkout, this runs as it is:
#   loadcast forecast --config config/examples/csv.yaml
sources:
  recording:
    csv: {path: ../../tests/data/lab/shop.csv}
systems:
  - name: shop
    classes:
      - {name: browse, throughput: browse_throughput, response_time: browse_response_time, users: browse_users}
      - {name: report, throughput: report_throughput, response_time: report_response_time, users: report_users}
    stations:
      - {name: db, busy: db_busy}
    forecast: {users: [100, 150, 200]}
