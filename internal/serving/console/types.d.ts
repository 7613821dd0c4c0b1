// What the server sends. The Go types in explore/ and internal/serving/server are the originals.

type NodeCell = string | Record<string, string>;
/** A number that a double cannot hold comes as its text. */
type Cell = null | number | NodeCell | NodeCell[];

interface NodeType {
  dimension: string;
  levels: string[];
}

interface CubeNode extends NodeType {
  values: string[];
  side?: "from" | "to";
}

interface Column {
  name: string;
  kind: "from" | "to" | "mutual" | "time" | "label" | "window" | "measure";
  list?: boolean;
  additive?: boolean;
  types?: NodeType[];
}

interface Shape {
  columns: Column[];
  unmerged: boolean;
}

interface Row {
  cells: Cell[];
  copies: number;
}

interface Part extends Shape {
  query: string;
  rows: Row[];
  total: number;
}

interface Graph {
  nodes: (CubeNode & { rows?: number[]; community: number })[];
  edges: { from: number[]; to: number[]; rows: number[] }[];
  links?: Part;
  left_out?: number;
}

interface TimeWindow {
  start: string;
  end: string;
  rows: number;
}

interface Preview extends Part {
  epoch: number;
  read: { view?: string; source?: string; rows: number }[] | null;
  warnings?: string[];
  closed_through?: string;
  windows?: TimeWindow[];
  window?: string;
  graph?: Graph;
}

interface PreviewRequest {
  query: string;
  as: "rows" | "graph" | "series";
  limit: number;
  by: string;
  ascending: boolean;
  window: string;
}

interface MovesRequest {
  query: string;
  cells?: Record<string, Cell>;
  nodes?: CubeNode[];
}

interface Move {
  step: "rollup" | "slice" | "drilldown" | "dice" | "drillthrough";
  label: string;
  query: string;
  note?: string;
}

interface Schema {
  dimensions: { name: string; levels: string[]; hierarchies: string[][]; measures: string[] }[];
  edges: {
    name: string;
    roles: { name: string; dimension: string; from: boolean; list: boolean }[];
    labels: { name: string; dimension?: string }[];
    measures: string[];
    time?: string;
  }[];
  admin: boolean;
}

interface ViewStatus {
  name: string;
  query: string;
  state: string;
  replaces?: boolean;
  progress: number;
  epoch: number;
  cells: number;
  bytes: number;
  paged?: boolean;
  error?: string;
  warnings?: string[];
}

interface SourceStatus {
  name: string;
  into: string;
  kind: string;
  state: string;
  records: number;
  rejected: number;
  rejects?: { kept: number; dropped: number; retried: number };
  lag: number;
  error?: string;
  warnings?: string[];
}

interface Status {
  epoch: number;
  sources: SourceStatus[];
  dimensions: { name: string; members: number; warnings?: string[] }[];
  views: ViewStatus[];
  disk: { warning?: string };
  cluster?: { error?: string; shards: { shard: number; state: string }[] };
  dead_letters?: { topic: string; error?: string };
  topics?: { topic: string; error?: string }[];
  nats: { prefix: string; prefix_shared?: boolean; error?: string; views: { name: string; lag_seconds: number; error?: string }[] };
}

interface Reject {
  id: string;
  place: string;
  cause: string;
  record?: string;
  record_base64?: string;
}

// What the console's parts hand to each other.

/** All that the address holds. An empty value means the default. */
type Place = Record<"q" | "as" | "measure" | "colour" | "sort" | "order" | "window", string>;

/** Something in a picture that can be pointed at and chosen. */
interface Thing {
  key: string;
  kind: string;
  title: string;
  facts: [string, string][];
  request: MovesRequest;
}

/** All that a picture is drawn from. */
interface Scene {
  preview: Preview;
  place: Place;
  /** The column that sizes things, or "" for the number of rows. */
  measure: string;
  order: { by: string; ascending: boolean };
  selected: string;
  select(thing: Thing | undefined): void;
  /** Drills down into the thing, or through it where there is no finer level. */
  open(thing: Thing): void;
}

interface Picture {
  /** Returns the things that it drew. */
  draw(scene: Scene): Thing[];
  stop?(): void;
}

interface Suggestion {
  text: string;
  hint: string;
}
