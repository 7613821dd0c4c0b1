# Made-up group calls, read from the two files beside this one.
dimensions:
  Phone:
    hierarchies:
      - [customer, city, country]
      - [operator]
edges:
  Call:
    from: {caller: Phone}
    to: {callees: [Phone]}
    time: start
    measures: [duration]
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, file: calls.csv}
views:
  by_operator: Call | by caller.operator | aggregate calls = count(), avg(duration)
  city_pairs: Call | by Phone.city | subsets 2 | aggregate calls = count(), seconds = sum(duration)
  city_rank: Call | by Phone.city | window 1d | measure rank = pagerank(weight = count())
data: data/files
