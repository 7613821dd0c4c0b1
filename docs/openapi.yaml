openapi: 3.1.0
info:
  title: graphcube
  version: "1"
  summary: Queries, views and operations of one graphcube server, or of any node of a cluster.
  description: |
    Live changes travel over NATS, and are not described here. A later release may add fields to an answer, so ignore
    those that you do not know. An unknown field in a request is an error. Routes under /console serve the web console
    alone, and may change with it.
  license: {name: Apache-2.0, identifier: Apache-2.0}
servers:
  - url: http://127.0.0.1:8642

paths:
  /readyz:
    get:
      operationId: getReady
      summary: Say whether queries are served. It stays 200 while Kafka or NATS is away.
      security: []
      responses:
        "200": {description: Ready, content: {text/plain: {schema: {type: string}}}}
        default: &failure {$ref: "#/components/responses/Failure"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Give the metrics, for Prometheus.
      security: &read [{token: [read]}, {}]
      responses:
        "200": {description: The metrics, content: {text/plain: {schema: {type: string}}}}
        default: *failure
  /v1/query:
    post:
      operationId: query
      summary: Answer a query.
      security: *read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/QueryRequest"}}}}
      responses:
        "200":
          description: The rows, in the format asked for. If they cannot all be sent, the connection is broken.
          headers:
            Graphcube-Result:
              description: What the rows are of.
              content: {application/json: {schema: {$ref: "#/components/schemas/ResultInfo"}}}
          content:
            application/x-ndjson: {}
            text/csv: {}
            text/plain: {}
            application/vnd.apache.parquet: {}
            application/graphml+xml: {}
            text/vnd.graphviz: {}
            application/json: {}
        default: *failure
  /v1/check:
    post:
      operationId: checkQuery
      summary: Check a query without running it, and describe its columns.
      security: *read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/CheckRequest"}}}}
      responses:
        "200": {description: The query is sound, content: {application/json: {schema: {$ref: "#/components/schemas/Shape"}}}}
        default: *failure
  /v1/schema:
    get:
      operationId: getSchema
      summary: List the cube's dimensions and edge types.
      security: *read
      responses:
        "200": {description: The schema, content: {application/json: {schema: {$ref: "#/components/schemas/CubeSchema"}}}}
        default: *failure
  /v1/status:
    get:
      operationId: getStatus
      summary: Report on the sources, views, disk, NATS and cluster.
      security: *read
      responses:
        "200": {description: The status, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: *failure
  /v1/views:
    get:
      operationId: listViews
      summary: List the views.
      security: *read
      responses:
        "200": &views {$ref: "#/components/responses/Views"}
        default: *failure
    post:
      operationId: addView
      summary: Add a view, and begin its backfill.
      security: &admin [{token: [admin]}, {}]
      requestBody: &view {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ViewRequest"}}}}
      responses:
        "202": *views
        default: *failure
  /v1/views/{name}:
    parameters: &name [{name: name, in: path, required: true, schema: {type: string}}]
    put:
      operationId: replaceView
      summary: Replace a view. The old query answers until the new one is ready.
      security: *admin
      requestBody: *view
      responses:
        "202": *views
        default: *failure
    delete:
      operationId: dropView
      summary: Drop a view.
      security: *admin
      responses:
        "200": *views
        default: *failure
  /v1/views/{name}/backfill:
    parameters: *name
    delete:
      operationId: cancelBackfill
      summary: Give up a backfill.
      security: *admin
      responses:
        "200": *views
        default: *failure
  /v1/suggestions:
    get:
      operationId: suggestViews
      summary: Suggest views for the queries asked since the start. Not in a cluster.
      security: *admin
      parameters:
        - {name: budget, in: query, description: The memory that they may take, schema: {type: string, default: 256MiB}}
      responses:
        "200":
          description: The suggestions, best first
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Suggestion"}}}}
        default: *failure
  /v1/rejects:
    get:
      operationId: listRejects
      summary: List the bad records that are kept.
      security: *admin
      parameters:
        - {name: source, in: query, description: Only those of this file or topic, schema: {type: string}}
        - {name: limit, in: query, description: "At most so many, or 0 for all", schema: {type: integer, minimum: 0, default: 0}}
      responses:
        "200": {description: One object a line, content: {application/x-ndjson: {schema: {$ref: "#/components/schemas/Reject"}}}}
        default: *failure
  /v1/rejects/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      operationId: getReject
      summary: Show one bad record.
      security: *admin
      responses:
        "200": {description: The record, content: {application/json: {schema: {$ref: "#/components/schemas/Reject"}}}}
        default: *failure
  /v1/rejects/retry:
    post:
      operationId: retryRejects
      summary: Read bad records again.
      security: *admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/RetryRequest"}}}}
      responses:
        "200": {description: What became of them, content: {application/json: {schema: {$ref: "#/components/schemas/Retried"}}}}
        default: *failure
  /v1/rejects/drop:
    post:
      operationId: dropRejects
      summary: Forget bad records.
      security: *admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/DropRequest"}}}}
      responses:
        "200": {description: How many, content: {application/json: {schema: {$ref: "#/components/schemas/Dropped"}}}}
        default: *failure
  /v1/sources/resume:
    post:
      operationId: resumeSource
      summary: Let a halted source go on.
      security: *admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ResumeRequest"}}}}
      responses:
        "200":
          description: How each partition with a gap goes on
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Restart"}}}}
        default: *failure
  /v1/erase:
    post:
      operationId: erase
      summary: Remove members for good, with every edge that names them. Not in a cluster.
      security: *admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/EraseRequest"}}}}
      responses:
        "200":
          description: They are out of every result. The status says when their bytes have left the files.
          content: {application/json: {schema: {$ref: "#/components/schemas/Erased"}}}
        default: *failure
  /v1/epochs:
    get:
      operationId: listEpochs
      summary: Say what arrived in which epochs. Not in a cluster.
      security: *admin
      parameters:
        - {name: first, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - {name: last, in: query, description: 0 stands for the latest, schema: {type: integer, minimum: 0, default: 0}}
        - {name: stretches, in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 20}}
      responses:
        "200": {description: The overview, content: {application/json: {schema: {$ref: "#/components/schemas/Epochs"}}}}
        default: *failure
  /v1/replay:
    post:
      operationId: replay
      summary: Answer a query as of an epoch. Not in a cluster.
      security: *admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ReplayRequest"}}}}
      responses:
        "200": &events {$ref: "#/components/responses/Events"}
        default: *failure
  /v1/verify:
    post:
      operationId: verify
      summary: Work out views from the log, and list the cells that differ. Not in a cluster.
      security: *admin
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/VerifyRequest"}}}}
      responses:
        "200": *events
        default: *failure
  /v1/backup:
    get:
      operationId: backup
      summary: Give a backup of the store. Not in a cluster.
      security: *admin
      responses:
        "200": {description: A file for `graphcube restore`, content: {application/octet-stream: {}}}
        default: *failure

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: A token of the cube file, with the right named. An admin token can also read. A server without tokens needs none.

  responses:
    Failure:
      description: The cause and the remedy. http.md lists the codes.
      content: {application/json: {schema: {$ref: "#/components/schemas/Failure"}}}
    Views:
      description: The views
      content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/View"}}}}
    Events:
      description: One object a line, with one field set. The last is done or error.
      content: {application/x-ndjson: {schema: {$ref: "#/components/schemas/Event"}}}

  schemas:
    Failure:
      type: object
      required: [error]
      properties:
        error: &text {type: string}
        offset: {type: integer, description: "Where the word at fault starts in the query, in bytes"}
        length: &count {type: integer}

    QueryRequest:
      type: object
      required: [query]
      properties:
        query: {type: string, description: "A query, or a view's name", examples: ["Call | by Phone.city | aggregate count()"]}
        format: {type: string, enum: [json, csv, table, parquet, graphml, dot, hif], default: json}
        wait: {type: boolean, description: First catch up with what the sources hold now.}
        from_log: {type: boolean, description: Answer without the help of any view.}
    ResultInfo:
      type: object
      required: [epoch, rows, read]
      properties:
        epoch: *count
        rows: *count
        closed_through: &closed {type: string, description: The end of the latest closed window}
        warnings: &texts {type: array, items: {type: string}}
        read:
          type: array
          items:
            type: object
            required: [rows]
            properties: {view: *text, source: *text, rows: *count}
        member_offsets:
          type: object
          description: In a cluster, the offsets that every shard had reached, by dimension topic and partition
          additionalProperties: {type: object, additionalProperties: *count}
        all_rejected:
          type: array
          description: The sources that the query reads and that have given nothing but bad records
          items: *text
    CheckRequest:
      type: object
      required: [query]
      properties: {query: *text}
    Shape:
      type: object
      required: [columns, unmerged]
      properties:
        unmerged: {type: boolean, description: Equal rows can repeat.}
        columns:
          type: array
          items:
            type: object
            required: [name, kind]
            properties:
              name: *text
              kind: {type: string, enum: [from, to, mutual, time, label, window, measure]}
              list: &flag {type: boolean}
              additive: {type: boolean, description: Its values in several rows can be added up.}
              types: &nodeTypes {type: array, items: {$ref: "#/components/schemas/NodeType"}}
    NodeType:
      type: object
      required: [dimension, levels]
      properties: {dimension: *text, levels: *texts}
    CubeSchema:
      type: object
      required: [dimensions, edges, timezone, admin]
      properties:
        timezone: *text
        admin: {type: boolean, description: The one who asks may change things.}
        dimensions:
          type: array
          items:
            type: object
            required: [name, levels, hierarchies, measures]
            properties: {name: *text, levels: *texts, hierarchies: {type: array, items: *texts}, measures: *texts}
        edges:
          type: array
          items:
            type: object
            required: [name, roles, labels, measures]
            properties:
              name: *text
              time: *text
              measures: *texts
              roles:
                type: array
                items:
                  type: object
                  required: [name, dimension, from, list]
                  properties: {name: *text, dimension: *text, from: *flag, list: *flag}
              labels:
                type: array
                items:
                  type: object
                  required: [name]
                  properties: {name: *text, dimension: *text}

    ViewRequest:
      type: object
      required: [query]
      properties:
        name: {type: string, description: Needed to add a view}
        query: *text
        refresh: &duration {type: string, examples: [500ms, 5m, 2d]}
        lateness: *duration
        retention: *duration
        discard_history: {type: boolean, description: Allow a replacement that loses what the log no longer has.}
    View:
      type: object
      required: [name, query, state, progress, epoch, cells, bytes]
      properties:
        name: *text
        query: *text
        state: {type: string, enum: [backfilling, live, failed]}
        replaces: {type: boolean, description: It is a successor that is backfilling. Its name is then listed twice.}
        progress: &share {type: number, minimum: 0, maximum: 1}
        epoch: *count
        cells: *count
        bytes: *count
        paged: {type: boolean, description: Its cells are on disk.}
        behind: {type: boolean, description: It is being restated beside ingest and has an earlier epoch.}
        closed_through: *closed
        error: *text
        warnings: *texts
    Suggestion:
      type: object
      required: [query, cells, bytes, rows_saved, helps]
      properties: {query: *text, cells: *count, bytes: *count, rows_saved: *count, helps: *texts}

    Status:
      type: object
      required: [epoch, sources, dimensions, views, disk, nats]
      properties:
        epoch: *count
        sources: {type: array, items: {$ref: "#/components/schemas/Source"}}
        dimensions:
          type: array
          items:
            type: object
            required: [name, members]
            properties: {name: *text, members: *count, warnings: *texts}
        views: {type: array, items: {$ref: "#/components/schemas/View"}}
        log_from:
          type: object
          description: For each edge type that retention has cut, the time from which the log is whole
          additionalProperties: *text
        disk:
          type: object
          required: [free_bytes, pause_bytes, resume_bytes, paused]
          properties:
            free_bytes: {type: integer, description: -1 where the system does not tell}
            pause_bytes: *count
            resume_bytes: *count
            paused: *flag
            warning: *text
        erasure:
          type: object
          description: Absent if no key was ever erased
          required: [keys, complete]
          properties: {keys: *count, complete: *flag, doing: *text, error: *text}
        dead_letters:
          type: object
          required: [topic]
          properties: {topic: *text, error: *text}
        nats:
          type: object
          required: [url, prefix, connected, views]
          properties:
            url: *text
            prefix: *text
            connected: *flag
            error: *text
            prefix_shared: {type: boolean, description: Another server publishes with the same prefix.}
            views:
              type: array
              items:
                type: object
                required: [name, epoch, lag_seconds]
                properties: {name: *text, epoch: *count, lag_seconds: {type: number}, error: *text}
        topics:
          type: array
          description: The views that this server writes to Kafka
          items:
            type: object
            required: [view, topic, state, epoch, records, syncs]
            properties:
              view: *text
              topic: *text
              state: {type: string, enum: [syncing, live, retrying]}
              epoch: *count
              records: *count
              syncs: *count
              error: *text
              warnings: *texts
        cluster: {$ref: "#/components/schemas/Cluster"}
    Source:
      type: object
      required: [name, into, kind, state, records, rejected, lag]
      properties:
        name: *text
        into: *text
        kind: {type: string, enum: [file, topic]}
        state: {type: string, enum: [waiting, reading, idle, finished, retrying, halted]}
        records: *count
        rejected: *count
        rejects:
          type: object
          required: [kept, kept_bytes, not_kept, dropped, retried, unsent, never_sent]
          properties: {kept: *count, kept_bytes: *count, not_kept: *count, dropped: *count, retried: *count, unsent: *count, never_sent: *count}
        erased: {type: integer, description: Records that were dropped for naming an erased key}
        skipped: {type: integer, description: Offsets that were given up unread when it was resumed}
        lag: {type: integer, description: Offsets that can be read and are not yet stored}
        partitions:
          type: array
          items:
            type: object
            required: [partition, offset, lag, idle]
            properties: {partition: *count, offset: *count, lag: *count, idle: *flag, watermark: *text}
        error: *text
        warnings: *texts
    Cluster:
      type: object
      required: [name, node, shards]
      properties:
        name: *text
        node: {type: string, description: The one that answers}
        error: {type: string, description: Why it is not in the consumer group}
        shards:
          type: array
          items:
            type: object
            required: [shard, state, generation, records, lag, snapshot_bytes]
            properties:
              shard: *count
              state: {type: string, enum: [serving, restoring, catching up, leaving, away]}
              node: *text
              generation: *count
              records: *count
              lag: *count
              views: {type: array, items: *text, description: Those that its node merges and publishes}
              saved: {type: string, format: date-time, description: When the snapshot last had all of its store}
              snapshot_bytes: *count

    Reject:
      type: object
      required: [id, source, into, place, cause]
      properties:
        id: *text
        source: *text
        into: *text
        place: *text
        cause: *text
        partial: {type: boolean, description: The bytes are not one whole record.}
        record: {type: string, description: "The bytes, if they are UTF-8"}
        record_base64: &bytes {type: string, contentEncoding: base64}
        kafka:
          type: object
          required: [partition, offset, timestamp]
          properties:
            partition: *count
            offset: *count
            timestamp: {type: integer, description: Milliseconds since 1970}
            key: *text
            key_base64: *bytes
            tombstone: *flag
            headers:
              type: array
              items:
                type: object
                required: [name]
                properties: {name: *text, value: *text, value_base64: *bytes}
    DropRequest:
      type: object
      description: Give either ids or all.
      properties: {ids: *texts, all: *flag, source: *text}
    Dropped:
      type: object
      required: [dropped]
      properties: {dropped: *count}
    EraseRequest:
      type: object
      required: [dimension, keys]
      properties: {dimension: *text, keys: *texts}
    Erased:
      type: object
      required: [epoch, outcomes, member_records, edge_records, bad_records]
      properties:
        epoch: *count
        outcomes: {type: array, items: {type: string, enum: [erased, already_erased, never_seen]}}
        member_records: *count
        edge_records: *count
        bad_records: *count
        warnings: *texts
    RetryRequest:
      type: object
      description: Give either ids or all.
      properties:
        ids: *texts
        all: *flag
        source: *text
        record: {type: string, description: A corrected record to read in place of the one chosen}
    Retried:
      type: object
      required: [counted, superseded, failed]
      properties:
        counted: *count
        superseded: {type: integer, description: "Those that were read, though a later record of their key holds"}
        failed: *count
        notes:
          type: array
          items:
            type: object
            required: [id, place]
            properties: {id: *text, place: *text, cause: *text}
    ResumeRequest:
      type: object
      required: [source]
      properties:
        source: *text
        from: {type: string, enum: [unread, end, stored], default: unread}
        offsets: {type: object, description: Offsets for some partitions, additionalProperties: *count}
        dry_run: *flag
    Restart:
      type: object
      required: [into, partition, cause, stored, next]
      properties:
        into: *text
        partition: *count
        cause: {type: string, enum: [retention, truncated, recreated, gone, compacted]}
        stored: *count
        next: *count
        skipped: &range {$ref: "#/components/schemas/OffsetRange"}
        reread: *range
        orphaned: *range
        deleted: *count
    OffsetRange:
      type: object
      required: [first, last]
      properties: {first: *count, last: *count}

    Epochs:
      type: object
      required: [oldest, latest, arrivals]
      properties:
        oldest: *count
        latest: *count
        warnings: *texts
        arrivals:
          type: array
          items:
            type: object
            required: [first_epoch, last_epoch, into, records]
            properties: {first_epoch: *count, last_epoch: *count, into: *text, records: *count, earliest: *text, latest: *text}
    ReplayRequest:
      type: object
      required: [query]
      properties:
        query: *text
        epoch: {type: integer, minimum: 0, description: "Without it, the latest"}
    VerifyRequest:
      type: object
      properties:
        views: {type: array, items: *text, description: "Without it, all"}
    Event:
      type: object
      properties:
        progress:
          type: object
          required: [stage, done]
          properties: {stage: *text, done: *share}
        result:
          type: object
          required: [epoch, columns, types]
          properties:
            epoch: *count
            unmerged: *flag
            warnings: *texts
            columns:
              type: array
              items:
                type: object
                required: [name, key]
                properties: {name: *text, key: *flag}
            types:
              type: array
              items:
                type: object
                required: [kind]
                properties:
                  kind: {type: string, enum: [role, label, time, number]}
                  side: {type: string, enum: [from, to, mutual]}
                  list: *flag
                  most_nodes: *count
                  nodes: *nodeTypes
                  level: *text
        row:
          type: object
          required: [cells, copies]
          properties: {cells: {type: array, items: {}}, copies: *count}
        difference:
          type: object
          required: [view, change, key, column, before, after]
          properties:
            view: *text
            change: {type: string, enum: [added, removed, changed]}
            key: {description: The row's key columns}
            column: *text
            before: {description: The value in the view}
            after: {description: The value that the log gives}
        verdict:
          type: object
          required: [view, compared, epoch, rows, differing]
          properties:
            view: *text
            compared: *flag
            epoch: *count
            rows: *count
            differing: *count
            unchecked: {type: string, description: "What was not compared, and why"}
        error: *text
        done: *flag
