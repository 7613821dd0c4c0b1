dimensions:
  Phone: {hierarchies: [[city], [operator]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration]}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, file: calls.csv}
views:
  by_operator: Call | by caller.operator | aggregate calls = count(), avg(duration)
http: {listen: 127.0.0.1:0}
nats: {listen: 127.0.0.1:0}
