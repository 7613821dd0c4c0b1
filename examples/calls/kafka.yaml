# The same cube as cube.yaml, read from two Kafka topics.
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
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
views:
  by_operator: Call | by caller.operator | aggregate calls = count(), avg(duration)
  city_pairs: Call | by Phone.city | subsets 2 | aggregate calls = count(), seconds = sum(duration)
  city_rank: Call | by Phone.city | window 1d | measure rank = pagerank(weight = count())
kafka: {brokers: [127.0.0.1:9092]}
data: data/kafka
