// The words of the language, each with a hint. A test holds them to the compiler.

export const steps = {
  by: "Climb to these levels and drop the rest",
  aggregate: "Merge the rows that look alike",
  dice: "Keep the rows that satisfy a condition",
  window: "Windows of time: 1h, or 7d every 1d",
  measure: "Graph measures, a row for each node",
  top: "The greatest rows: 10 by calls",
  rollup: "Climb these levels and leave the rest",
  drilldown: "Go to finer levels",
  drillthrough: "The records behind merged rows",
  slice: "Drop a role, a label or Time",
  sort: "Order the answer: by calls desc",
  undirected: "Merge the roles into one set",
  subsets: "A row for each subset of N nodes",
  derive: "Add a measure, a label or a level",
  climb: "Add levels and keep the current ones",
  project: "Keep these measures",
  across: "Join with another query",
  enrich: "Graph measures as new levels",
  paths: "Shortest paths between nodes",
  match: "Place a pattern: (a)-->(b)",
  motifs: "Count the patterns of three nodes",
  spanning_tree: "The minimum spanning forest",
  sdice: "Dice, and drop rows with the same nodes",
  delete: "Take a type's nodes out",
  asof: "The graph as it stood then",
  union: "Rows in any of the graphs",
  intersect: "Rows in all of the graphs",
  except: "Rows that another query lacks",
};

export const aggregates = {
  "count()": "The number of rows",
  "sum(": "The exact sum",
  "avg(": "The mean",
  "min(": "The least value",
  "max(": "The greatest value",
  "median(": "The middle value",
  "quantile(": "As in quantile(x, 0.9)",
  "stddev(": "Of a sample",
  "variance(": "Of a sample",
  "distinct(": "The nodes of a role",
  "first(": "Of the earliest edge",
  "last(": "Of the latest edge",
};

export const graphFunctions = {
  "pagerank()": "Importance, from the links that come in",
  "louvain()": "The node's community",
  "degree()": "Distinct neighbours",
  "in_degree()": "Neighbours that link to it",
  "out_degree()": "Neighbours that it links to",
  "strength(": "As in strength(weight = sum(x))",
  "in_strength(": "The weight of the links that come in",
  "out_strength(": "The weight of the links that go out",
  "betweenness()": "Shortest paths through it",
  "closeness()": "Nearness to the others",
  "eigenvector()": "Eigenvector centrality",
  "triangles()": "Triangles that it is part of",
  "clustering()": "Links among its neighbours",
  "core_number()": "The densest core that it lies in",
  "component()": "What it is connected with",
  "strong_component()": "What it reaches and is reached by",
  "label_propagation()": "A quicker community",
  "hops(": "As in hops(from city = 'Aarhus')",
  "distance(": "As in distance(from = 'key')",
};

export const timings = {
  "in order": "The edges' times must rise",
  "within ": "As in within 1h, from the first edge to the last",
};

export const timeLevels = ["minute", "hour", "day", "week", "month", "quarter", "year", "weekday", "hour_of_day"];
