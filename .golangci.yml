version: "2"

run:
  allow-parallel-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports, golines]
  settings:
    golines:
      max-len: 120
      tab-len: 1
      shorten-comments: true
      reformat-tags: false
    goimports:
      local-prefixes: [github.com/graphcube/graphcube]

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - gomoddirectives
    - intrange
    - misspell
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign

  exclusions:
    rules:
      - linters: [forbidigo]
        path-except: ^(incremental|topology)/
      # Tests may read the clock, and misspell words on purpose.
      - linters: [forbidigo, misspell]
        path: _test\.go$
      # The plan's interfaces describe these methods once, for all their implementations.
      - linters: [revive]
        path: ^internal/plan/
        text: exported method \w+\.(Type|Types|Inputs|Rewrite) should have comment

  settings:
    gocritic:
      disabled-checks: [appendAssign, ifElseChain]
    nolintlint:
      require-explanation: true
      require-specific: true

    # The operators and algorithms need the time package for zones, so the clock is barred by name.
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTicker|NewTimer|Local)$
          msg: results must not depend on the clock; take the time as an argument
        - pattern: ^context\.With(Timeout|Deadline)(Cause)?$
          msg: results must not depend on the clock; let the caller set the deadline
        - pattern: ^(fmt\.Print(f|ln)?|print|println)$
          msg: operators and algorithms do no I/O

    # Imports point down. Each layer below names all that it may import of this module, so a new
    # package is out of reach until it is placed. Tests may import upward.
    depguard:
      rules:
        bottom:
          files: ["${config-path}/internal/suggest/**", "${config-path}/topology/**",
            "${config-path}/internal/{spelling,intern,adjacency,pqueue}/**", "!$test"]
          list-mode: lax
          deny: &upward
            - pkg: github.com/graphcube/graphcube
              desc: imports point down the layers in .golangci.yml
          allow: [&pqueue github.com/graphcube/graphcube/internal/pqueue$]
        graphoid:
          files: ["${config-path}/graphoid/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow:
            - &suggest github.com/graphcube/graphcube/internal/suggest$
            - &spelling github.com/graphcube/graphcube/internal/spelling$
            - &intern github.com/graphcube/graphcube/internal/intern$
        plan:
          files: ["${config-path}/internal/plan/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, &graphoid github.com/graphcube/graphcube/graphoid$]
        tables:
          files: ["${config-path}/internal/aggregate/**", "${config-path}/internal/graphmeasure/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*graphoid, *pqueue, &plan github.com/graphcube/graphcube/internal/plan$,
            &adjacency github.com/graphcube/graphcube/internal/adjacency$,
            &topology github.com/graphcube/graphcube/topology$]
        views:
          files: ["${config-path}/views/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *graphoid, *plan,
            &aggregate github.com/graphcube/graphcube/internal/aggregate$,
            &graphmeasure github.com/graphcube/graphcube/internal/graphmeasure$,
            &views github.com/graphcube/graphcube/views]
        # Each room imports the one before it, so Go itself refuses the other upward imports:
        # relation, scope, expr, state, window, graph, match, cube, compile.
        views-bottom:
          files: ["${config-path}/views/internal/syntax/**", "${config-path}/views/internal/lattice/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *graphoid, *plan]
        incremental:
          files: ["${config-path}/incremental/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *intern, *graphoid, *plan, *aggregate, *graphmeasure, *views, *topology, *adjacency,
            &incremental github.com/graphcube/graphcube/incremental]
        # The rooms of incremental/, from the bottom up. Only cube sees them all.
        incremental-base:
          files: ["${config-path}/incremental/internal/{batch,exec,deltajoin}/**", "!$test"]
          list-mode: lax
          deny: &incremental-upward
            - pkg: github.com/graphcube/graphcube/incremental
              desc: imports point down the rooms of incremental/ in .golangci.yml
        incremental-expr:
          files: ["${config-path}/incremental/internal/{expr,temporal}/**", "!$test"]
          list-mode: lax
          deny: *incremental-upward
          allow:
            - &inc-batch github.com/graphcube/graphcube/incremental/internal/batch$
            - &inc-exec github.com/graphcube/graphcube/incremental/internal/exec$
        incremental-cells:
          files: ["${config-path}/incremental/internal/cells/**", "!$test"]
          list-mode: lax
          deny: *incremental-upward
          allow:
            - *inc-batch
            - *inc-exec
            - &inc-expr github.com/graphcube/graphcube/incremental/internal/expr$
        incremental-over-cells:
          files: ["${config-path}/incremental/internal/graph/**",
            "${config-path}/incremental/internal/cuboid/**",
            "${config-path}/incremental/internal/window/**",
            "${config-path}/incremental/internal/present/**", "!$test"]
          list-mode: lax
          deny: *incremental-upward
          allow:
            - *inc-batch
            - *inc-exec
            - *inc-expr
            - &inc-cells github.com/graphcube/graphcube/incremental/internal/cells$
            - github.com/graphcube/graphcube/incremental/internal/deltajoin$
            - github.com/graphcube/graphcube/incremental/internal/temporal$
        incremental-op:
          files: ["${config-path}/incremental/internal/op/**", "!$test"]
          list-mode: lax
          deny: *incremental-upward
          allow:
            - *inc-batch
            - *inc-exec
            - *inc-expr
            - *inc-cells
            - &inc-graph github.com/graphcube/graphcube/incremental/internal/graph$
            - github.com/graphcube/graphcube/incremental/internal/window$
        incremental-stores:
          files: ["${config-path}/incremental/internal/partial/**",
            "${config-path}/incremental/internal/cellstore/**", "!$test"]
          list-mode: lax
          deny: *incremental-upward
          allow:
            - *inc-batch
            - *inc-exec
            - *inc-expr
            - *inc-cells
            - &inc-cuboid github.com/graphcube/graphcube/incremental/internal/cuboid$
            - &inc-op github.com/graphcube/graphcube/incremental/internal/op$
            - &inc-present github.com/graphcube/graphcube/incremental/internal/present$
        incremental-spill:
          files: ["${config-path}/incremental/internal/spill/**", "!$test"]
          list-mode: lax
          deny: *incremental-upward
          allow: [*inc-batch, *inc-exec, *inc-expr, *inc-cells, *inc-cuboid, *inc-op, *inc-present,
            github.com/graphcube/graphcube/incremental/internal/cellstore$]
        store:
          files: ["${config-path}/internal/store/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *intern, *graphoid, *plan, *views, *topology, *incremental,
            &store github.com/graphcube/graphcube/internal/store]
        ingest-and-sinks:
          files: ["${config-path}/ingest/**", "${config-path}/sinks/**", "!**/ingesttest/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *graphoid, *plan, *views, *topology, *incremental, *store,
            &sink github.com/graphcube/graphcube/internal/sink$,
            &ingest github.com/graphcube/graphcube/ingest, &sinks github.com/graphcube/graphcube/sinks]
        sink-bottom:
          files: ["${config-path}/internal/sink/**", "${config-path}/sinks/internal/cell/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*graphoid]
        sinks-formats:
          files: ["${config-path}/sinks/internal/{wire,export}/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *graphoid, *sink, &sinks-cell github.com/graphcube/graphcube/sinks/internal/cell$]
        sinks-sides:
          files: ["${config-path}/sinks/internal/{publish,subscribe}/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *graphoid, *sink, *sinks-cell, github.com/graphcube/graphcube/sinks/internal/wire$]
        ingest-text:
          files: ["${config-path}/ingest/internal/{scan,transcode,notation,stream}/**", "!$test"]
          list-mode: lax
          deny: &ingest-rooms
            - {pkg: github.com/graphcube/graphcube/ingest, desc: imports point down the layers in .golangci.yml}
          allow: [&scan github.com/graphcube/graphcube/ingest/internal/scan$,
            &transcode github.com/graphcube/graphcube/ingest/internal/transcode$]
        ingest-formats:
          files: ["${config-path}/ingest/internal/{tabular,xlsx,parquet,spec,kafkaconn}/**", "!$test"]
          list-mode: lax
          deny: *ingest-rooms
          allow: [*scan, *transcode, &in-notation github.com/graphcube/graphcube/ingest/internal/notation$,
            &in-stream github.com/graphcube/graphcube/ingest/internal/stream$,
            &in-tabular github.com/graphcube/graphcube/ingest/internal/tabular$]
        ingest-records:
          files: ["${config-path}/ingest/internal/{decode,encode,profile}/**", "!$test"]
          list-mode: lax
          deny: *ingest-rooms
          allow: [*scan, *transcode, *in-notation, &in-spec github.com/graphcube/graphcube/ingest/internal/spec$]
        ingest-readers:
          files: ["${config-path}/ingest/internal/{file,kafka}/**", "!$test"]
          list-mode: lax
          deny: *ingest-rooms
          allow: [*scan, *transcode, *in-notation, *in-stream, *in-tabular, *in-spec,
            github.com/graphcube/graphcube/ingest/internal/xlsx$,
            github.com/graphcube/graphcube/ingest/internal/parquet$,
            github.com/graphcube/graphcube/ingest/internal/kafkaconn$,
            github.com/graphcube/graphcube/ingest/internal/decode$,
            github.com/graphcube/graphcube/ingest/internal/profile$]
        config:
          files: ["${config-path}/internal/config/**", "${config-path}/internal/scaffold/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *graphoid, *plan, *views, *topology, *incremental, *store, *ingest, *sinks]
        source:
          files: ["${config-path}/internal/source/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*graphoid, *store, *ingest]
        engine:
          files: ["${config-path}/internal/engine/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *graphoid, *plan, *views, *topology, *incremental, *store, *ingest, *sinks,
            &config github.com/graphcube/graphcube/internal/config$,
            &source github.com/graphcube/graphcube/internal/source$, github.com/graphcube/graphcube/internal/engine]
        # Each part of the engine imports the one before it, so Go itself refuses the upward imports:
        # shared, sources, retention, and then rejects and registry.
        engine-front:
          files: [$all, "!${config-path}/internal/engine/**"]
          list-mode: lax
          deny:
            - pkg: github.com/graphcube/graphcube/internal/engine/
              desc: use the names of internal/engine itself
        replay:
          files: ["${config-path}/replay/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [*suggest, *spelling, *graphoid, *plan, *views, *topology, *incremental, *store, *ingest, *sinks, *config,
            *source, github.com/graphcube/graphcube/internal/engine$]
        internal:
          files: ["${config-path}/internal/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/graphcube/graphcube/loadtest
              desc: imports point down the layers in .golangci.yml

        store-codec:
          files: ["${config-path}/internal/store/codec/**", "${config-path}/internal/store/catalog/**", "!$test"]
          list-mode: lax
          deny: &store-rooms
            - pkg: github.com/graphcube/graphcube/internal/store
              desc: imports point down the list in internal/store/doc.go
        store-kv:
          files: ["${config-path}/internal/store/kv/**", "!$test"]
          list-mode: lax
          deny: *store-rooms
          allow: [&store-codec github.com/graphcube/graphcube/internal/store/codec$]
        store-symbols:
          files: ["${config-path}/internal/store/symbols/**", "!$test"]
          list-mode: lax
          deny: *store-rooms
          allow: [*store-codec, &store-kv github.com/graphcube/graphcube/internal/store/kv$,
            &store-catalog github.com/graphcube/graphcube/internal/store/catalog$]
        store-log:
          files: ["${config-path}/internal/store/recordlog/**", "${config-path}/internal/store/checkpoint/**", "!$test"]
          list-mode: lax
          deny: *store-rooms
          allow: [*store-codec, *store-kv, *store-catalog, &store-symbols github.com/graphcube/graphcube/internal/store/symbols$]
        store-indexes:
          files: ["${config-path}/internal/store/keyindex/**", "${config-path}/internal/store/rejects/**", "!$test"]
          list-mode: lax
          deny: *store-rooms
          allow: [*store-codec, *store-kv, &store-recordlog github.com/graphcube/graphcube/internal/store/recordlog$]
        store-erasure:
          files: ["${config-path}/internal/store/erasure/**", "!$test"]
          list-mode: lax
          deny: *store-rooms
          allow: [*store-codec, *store-kv, *store-catalog, *store-recordlog]
        store-backup:
          files: ["${config-path}/internal/store/backup/**", "!$test"]
          list-mode: lax
          deny: *store-rooms
          allow: [*store-codec, *store-kv, *store-catalog, *store-recordlog,
            github.com/graphcube/graphcube/internal/store/checkpoint$, github.com/graphcube/graphcube/internal/store/erasure$]
        store-front:
          files: [$all, "!${config-path}/internal/store/**"]
          list-mode: lax
          deny:
            - pkg: github.com/graphcube/graphcube/internal/store/
              desc: use the names of internal/store itself
        badger:
          files: [$all, "!${config-path}/internal/store/kv/**"]
          list-mode: lax
          deny:
            - pkg: github.com/dgraph-io/badger
              desc: only internal/store/kv touches Badger
        no-io:
          files: ["${config-path}/incremental/**", "${config-path}/topology/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: io/fs, desc: &pure operators and algorithms do no I/O}
            - {pkg: io/ioutil, desc: *pure}
            - {pkg: log, desc: *pure}
            - {pkg: net, desc: *pure}
            - {pkg: os, desc: *pure}
            - {pkg: syscall, desc: *pure}
        oracle:
          files: ["${config-path}/internal/testkit/naive/**", "${config-path}/internal/testkit/scenario/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: github.com/graphcube/graphcube
              desc: the oracle shares no code with what it judges
          allow: [github.com/graphcube/graphcube/internal/testkit/naive$, github.com/graphcube/graphcube/internal/testkit/must$]
        oracle-only-in-tests:
          files: [$all, "!$test", "!${config-path}/internal/testkit/{scenario,churn}/**", "!${config-path}/loadtest/crash*.go"]
          list-mode: lax
          deny:
            - {pkg: github.com/graphcube/graphcube/internal/testkit/naive, desc: &tests only tests use the oracle}
            - {pkg: github.com/graphcube/graphcube/internal/testkit/scenario, desc: *tests}
