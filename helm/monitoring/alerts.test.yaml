# promtool test rules alerts.test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: one replica down is no outage, and both are
    interval: 1m
    input_series:
      - series: up{job="depthgate", instance="a"}
        values: 0x20
      - series: up{job="depthgate", instance="b"}
        values: 1x9 0x10
    alert_rule_test:
      - { alertname: DepthgateDown, eval_time: 9m, exp_alerts: [] }
      - { alertname: DepthgateDown, eval_time: 11m, exp_alerts: [] }
      - alertname: DepthgateDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { job: depthgate, severity: critical }
            exp_annotations:
              summary: No replica of depthgate can be scraped
              description: See DepthgateDown in depthgate's docs/operations.md

  - name: the targets vanish
    interval: 1m
    input_series:
      - series: up{job="depthgate", instance="a"}
        values: 1x4 stale
    alert_rule_test:
      - { alertname: DepthgateDown, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: depthgate, severity: critical }
            exp_annotations:
              summary: No replica of depthgate can be scraped
              description: See DepthgateDown in depthgate's docs/operations.md

  - name: a book is down on one replica, and then on both
    interval: 1m
    input_series:
      - series: depthgate_book_live{job="depthgate", instance="a", symbol="BTCUSDT"}
        values: 0x20
      - series: depthgate_book_live{job="depthgate", instance="b", symbol="BTCUSDT"}
        values: 1x9 0x10
      - series: depthgate_book_live{job="depthgate", instance="a", symbol="ETHUSDT"}
        values: 1x20
    alert_rule_test:
      - { alertname: DepthgateBookNotLive, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateBookNotLive
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, symbol: BTCUSDT, severity: warning }
            exp_annotations:
              summary: BTCUSDT is not live on a
              description: See DepthgateBookNotLive in depthgate's docs/operations.md
      - { alertname: DepthgateBookDown, eval_time: 11m, exp_alerts: [] }
      - alertname: DepthgateBookDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { job: depthgate, symbol: BTCUSDT, severity: critical }
            exp_annotations:
              summary: No replica serves BTCUSDT
              description: See DepthgateBookDown in depthgate's docs/operations.md
      - { alertname: DepthgateBookNotLive, eval_time: 12m, exp_alerts: [] }

  - name: an outage raises one alert through changes of its reason, and nothing else during it or after it
    interval: 1m
    input_series:
      - series: depthgate_books{job="depthgate", instance="a", venue="okx", status="live"}
        values: 200x4 0x19 200x20
      - series: depthgate_books{job="depthgate", instance="a", venue="okx", status="syncing", reason="stalled"}
        values: _x5 200 stale
      - series: depthgate_books{job="depthgate", instance="a", venue="okx", status="syncing", reason="disconnected"}
        values: _x6 190x18 stale
      - series: depthgate_books{job="depthgate", instance="a", venue="okx", status="syncing", reason="lagging"}
        values: _x6 10x18 stale
      - series: depthgate_books{job="depthgate", instance="b", venue="okx", status="live"}
        values: 200x4 0x19 200x20
      - series: depthgate_books{job="depthgate", instance="b", venue="okx", status="syncing", reason="disconnected"}
        values: _x5 200x19 stale
      - series: depthgate_book_info{job="depthgate", instance="a", venue="okx", symbol="okx:A"}
        values: 1x45
      - series: depthgate_book_live{job="depthgate", instance="a", symbol="okx:A"}
        values: 1x4 0x19 1x20
      - series: depthgate_trade_gaps_total{job="depthgate", instance="a", symbol="okx:A"}
        values: 0x4 1x19 2x20
      - series: depthgate_resyncs_total{job="depthgate", instance="a", symbol="okx:A", reason="gap"}
        values: 0x4 2+2x19 40x20
      - series: depthgate_refusals_total{job="depthgate", instance="a", venue="okx", stream="connection"}
        values: 0x4 2+2x19 40x20
      - series: depthgate_unreadable_frames_total{job="depthgate", instance="a", venue="okx"}
        values: 0x4 2+2x19 40x20
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="2.5"}
        values: 0x4 9+9x19 180x20
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="+Inf"}
        values: 0x4 9+9x19 180x20
      - series: depthgate_rest_weight_used{job="depthgate", instance="a", venue="okx"}
        values: 0x4 99x19 0x20
      - series: depthgate_rest_weight_limit{job="depthgate", instance="a", venue="okx"}
        values: 100x45
    alert_rule_test:
      - { alertname: DepthgateVenueDown, eval_time: 6m, exp_alerts: [] }
      - alertname: DepthgateVenueDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: okx, severity: critical }
            exp_annotations:
              summary: 'okx has 200 books down: disconnected'
              description: See DepthgateVenueDown in depthgate's docs/operations.md
    promql_expr_test:
      - expr: count by (alertname) (count_over_time(ALERTS{alertstate="firing", alertname!="DepthgateDown"}[1h]))
        eval_time: 45m
        exp_samples: [{ labels: '{alertname="DepthgateVenueDown"}', value: 1 }]

  - name: one replica loses a venue
    interval: 1m
    input_series:
      - series: depthgate_books{job="depthgate", instance="a", venue="spot", status="live"}
        values: 0x10
      - series: depthgate_books{job="depthgate", instance="a", venue="spot", status="syncing", reason="rate-limited"}
        values: 200x10
      - series: depthgate_books{job="depthgate", instance="b", venue="spot", status="live"}
        values: 200x10
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="A", reason="rate-limited"}
        values: 1x10
      - series: depthgate_book_live{job="depthgate", instance="a", symbol="A"}
        values: 0x10
      - series: depthgate_book_live{job="depthgate", instance="b", symbol="A"}
        values: 1x10
    alert_rule_test:
      - { alertname: DepthgateVenueNotLive, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateVenueNotLive
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, venue: spot, severity: warning }
            exp_annotations:
              summary: 'spot has 200 books down on a: rate-limited'
              description: See DepthgateVenueNotLive in depthgate's docs/operations.md
      - { alertname: DepthgateVenueDown, eval_time: 9m, exp_alerts: [] }
      - { alertname: DepthgateBookNotLive, eval_time: 9m, exp_alerts: [] }

  - name: a lone book is named with its venue and reason, also during a partial outage of another venue
    interval: 1m
    input_series:
      - series: depthgate_books{job="depthgate", instance="a", venue="spot", status="live"}
        values: 0x5
      - series: depthgate_books{job="depthgate", instance="a", venue="spot", status="unavailable", reason="not-trading"}
        values: 1x5
      - series: depthgate_books{job="depthgate", instance="a", venue="okx", status="live"}
        values: 189x5
      - series: depthgate_books{job="depthgate", instance="a", venue="okx", status="syncing", reason="stalled"}
        values: 11x5
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="A", reason="not-trading"}
        values: 1x5
      - series: depthgate_book_live{job="depthgate", instance="a", symbol="A"}
        values: 0x5
    alert_rule_test:
      - alertname: DepthgateBookDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { job: depthgate, symbol: A, severity: critical }
            exp_annotations:
              summary: 'No replica serves A (spot: not-trading)'
              description: See DepthgateBookDown in depthgate's docs/operations.md
      - alertname: DepthgateVenueDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: okx, severity: critical }
            exp_annotations:
              summary: 'okx has 11 books down: stalled'
              description: See DepthgateVenueDown in depthgate's docs/operations.md

  - name: lost trades, and books that keep resyncing, raise one alert each for their venue
    interval: 1m
    input_series:
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="A"}
        values: 1x20
      - series: depthgate_trade_gaps_total{job="depthgate", instance="a", symbol="A"}
        values: 0x4 1x15
      - series: depthgate_resyncs_total{job="depthgate", instance="a", symbol="A", reason="gap"}
        values: 0x4 3+3x15
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="B"}
        values: 1x20
      - series: depthgate_trade_gaps_total{job="depthgate", instance="a", symbol="B"}
        values: 0x4 1x15
      - series: depthgate_resyncs_total{job="depthgate", instance="a", symbol="B", reason="gap"}
        values: 0x4 3+3x15
    alert_rule_test:
      - { alertname: DepthgateTradesLost, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateTradesLost
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: spot, severity: warning }
            exp_annotations:
              summary: Trades were lost on 2 of the books of spot
              description: See DepthgateTradesLost in depthgate's docs/operations.md
      - { alertname: DepthgateTradesLost, eval_time: 12m, exp_alerts: [] }
      - { alertname: DepthgateVenueUnstable, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateVenueUnstable
        eval_time: 12m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: spot, severity: warning }
            exp_annotations:
              summary: 2 books of spot keep resyncing
              description: See DepthgateVenueUnstable in depthgate's docs/operations.md
      - { alertname: DepthgateResyncStorm, eval_time: 12m, exp_alerts: [] }

  - name: unreadable frames fire, and so do refusals that last, but not one refusal
    interval: 1m
    input_series:
      - series: depthgate_unreadable_frames_total{job="depthgate", instance="a", venue="kraken"}
        values: 0x4 1x20
      - series: depthgate_refusals_total{job="depthgate", instance="a", venue="kraken", stream="trades"}
        values: 0+1x25
      - series: depthgate_refusals_total{job="depthgate", instance="a", venue="kraken", stream="rest"}
        values: 0x4 1x20
    alert_rule_test:
      - { alertname: DepthgateUnreadableFrames, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateUnreadableFrames
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: kraken, severity: warning }
            exp_annotations:
              summary: kraken sends frames that cannot be read
              description: See DepthgateUnreadableFrames in depthgate's docs/operations.md
      - { alertname: DepthgateUnreadableFrames, eval_time: 20m, exp_alerts: [] }
      - { alertname: DepthgateRefusals, eval_time: 9m, exp_alerts: [] }
      - alertname: DepthgateRefusals
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: kraken, stream: trades, severity: warning }
            exp_annotations:
              summary: kraken keeps refusing requests (trades)
              description: See DepthgateRefusals in depthgate's docs/operations.md

  - name: a wrong clock raises one alert for all venues, and none for the lag that it seems to cause
    interval: 1m
    input_series:
      - series: depthgate_clock_offset_seconds{job="depthgate", instance="a", venue="okx"}
        values: 5.2x10
      - series: depthgate_clock_offset_seconds{job="depthgate", instance="a", venue="spot"}
        values: 5x10
      - series: depthgate_clock_offset_seconds{job="depthgate", instance="b", venue="spot"}
        values: -0.9x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="10"}
        values: 0+9x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="+Inf"}
        values: 0+9x10
    alert_rule_test:
      - { alertname: DepthgateClockOffset, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateClockOffset
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: warning }
            exp_annotations:
              summary: The clock of a is 5.2 s off that of okx
              description: See DepthgateClockOffset in depthgate's docs/operations.md
      - { alertname: DepthgateLagHigh, eval_time: 9m, exp_alerts: [] }

  - name: evidence stays old on a live book, but not on one that is quiet or down
    interval: 1m
    input_series:
      - series: depthgate_book_confirmed_age_seconds{job="depthgate", instance="a", symbol="OLD"}
        values: 0+60x10
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="OLD"}
        values: 1x10
      - series: depthgate_book_confirmed_age_seconds{job="depthgate", instance="a", symbol="QUIET"}
        values: 6x10
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="QUIET"}
        values: 1x10
      - series: depthgate_book_confirmed_age_seconds{job="depthgate", instance="a", symbol="DOWN"}
        values: 0+60x10
      - series: depthgate_book_info{job="depthgate", instance="a", venue="spot", symbol="DOWN", reason="gap"}
        values: 1x10
    alert_rule_test:
      - { alertname: DepthgateEvidenceOld, eval_time: 5m, exp_alerts: [] }
      - alertname: DepthgateEvidenceOld
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: spot, severity: warning }
            exp_annotations:
              summary: Nothing has shown lately that 1 of the live books of spot are current
              description: See DepthgateEvidenceOld in depthgate's docs/operations.md

  - name: old evidence on Coinbase is usual, until its probes stop
    interval: 1m
    input_series:
      - series: depthgate_book_confirmed_age_seconds{job="depthgate", instance="a", symbol="coinbase:A"}
        values: 0+60x20
      - series: depthgate_book_info{job="depthgate", instance="a", venue="coinbase", symbol="coinbase:A"}
        values: 1x20
      - series: depthgate_probes_total{job="depthgate", instance="a", venue="coinbase", result="current"}
        values: 0+12x10 120x10
      - series: depthgate_probes_total{job="depthgate", instance="a", venue="coinbase", result="failed"}
        values: 0x20
    alert_rule_test:
      - { alertname: DepthgateEvidenceOld, eval_time: 10m, exp_alerts: [] }
      - alertname: DepthgateEvidenceOld
        eval_time: 18m
        exp_alerts:
          - exp_labels: { job: depthgate, venue: coinbase, severity: warning }
            exp_annotations:
              summary: Nothing has shown lately that 1 of the live books of coinbase are current
              description: See DepthgateEvidenceOld in depthgate's docs/operations.md

  - name: a short resync is quiet
    interval: 1m
    input_series:
      - series: depthgate_book_live{job="depthgate", instance="a", symbol="BTCUSDT"}
        values: 1 0 1 0 1 1
    alert_rule_test:
      - { alertname: DepthgateBookDown, eval_time: 3m, exp_alerts: [] }
      - { alertname: DepthgateBookNotLive, eval_time: 3m, exp_alerts: [] }

  - name: resyncs of all reasons add up, for each book
    interval: 1m
    input_series:
      - series: depthgate_resyncs_total{job="depthgate", instance="a", reason="gap", symbol="BTCUSDT"}
        values: 0x10 1+1x9 10x20
      - series: depthgate_resyncs_total{job="depthgate", instance="a", reason="crossed", symbol="BTCUSDT"}
        values: 0x10 1+1x9 10x20
      - series: depthgate_resyncs_total{job="depthgate", instance="a", reason="gap", symbol="ETHUSDT"}
        values: 0+0.5x40
    alert_rule_test:
      - { alertname: DepthgateResyncStorm, eval_time: 13m, exp_alerts: [] }
      - alertname: DepthgateResyncStorm
        eval_time: 18m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, symbol: BTCUSDT, severity: warning }
            exp_annotations:
              summary: BTCUSDT keeps resyncing on a
              description: See DepthgateResyncStorm in depthgate's docs/operations.md
      - { alertname: DepthgateResyncStorm, eval_time: 35m, exp_alerts: [] }

  - name: one mismatch fires, and later clears
    interval: 1m
    input_series:
      - series: depthgate_audit_mismatches_total{job="depthgate", instance="a", symbol="BTCUSDT"}
        values: 0x19 1x30
      - series: depthgate_audit_mismatches_total{job="depthgate", instance="a", symbol="ETHUSDT"}
        values: 0x50
    alert_rule_test:
      - { alertname: DepthgateAuditMismatch, eval_time: 19m, exp_alerts: [] }
      - alertname: DepthgateAuditMismatch
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, symbol: BTCUSDT, severity: critical }
            exp_annotations:
              summary: An audit found BTCUSDT wrong on a
              description: See DepthgateAuditMismatch in depthgate's docs/operations.md
      - { alertname: DepthgateAuditMismatch, eval_time: 40m, exp_alerts: [] }

  - name: a mismatch before the first scrape fires, and a gap in scrapes does not repeat it
    interval: 1m
    input_series:
      - series: depthgate_audit_mismatches_total{job="depthgate", instance="a", symbol="BTCUSDT"}
        values: 1x20 _x10 1x20
    alert_rule_test:
      - alertname: DepthgateAuditMismatch
        eval_time: 1m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, symbol: BTCUSDT, severity: critical }
            exp_annotations:
              summary: An audit found BTCUSDT wrong on a
              description: See DepthgateAuditMismatch in depthgate's docs/operations.md
      - { alertname: DepthgateAuditMismatch, eval_time: 16m, exp_alerts: [] }
      - { alertname: DepthgateAuditMismatch, eval_time: 44m, exp_alerts: [] }

  - name: 5% of diffs late is lag, and 0.5% is not
    interval: 1m
    input_series:
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="1"}
        values: 0+950x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="2.5"}
        values: 0+1000x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="a", le="+Inf"}
        values: 0+1000x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="b", le="1"}
        values: 0+995x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="b", le="2.5"}
        values: 0+1000x10
      - series: depthgate_event_lag_seconds_bucket{job="depthgate", instance="b", le="+Inf"}
        values: 0+1000x10
    alert_rule_test:
      - { alertname: DepthgateLagHigh, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateLagHigh
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: warning }
            exp_annotations:
              summary: Diffs reach a over a second late
              description: See DepthgateLagHigh in depthgate's docs/operations.md

  - name: weight that keeps peaking fires, and one peak or no limit does not
    interval: 1m
    input_series:
      - series: depthgate_rest_weight_used{job="depthgate", instance="a", venue="usdm"}
        values: 5400 100 5400 100 5400 100 5400 100
      - series: depthgate_rest_weight_limit{job="depthgate", instance="a", venue="usdm"}
        values: 6000x7
      - series: depthgate_rest_weight_used{job="depthgate", instance="b", venue="usdm"}
        values: 5700 5700 3000x5
      - series: depthgate_rest_weight_limit{job="depthgate", instance="b", venue="usdm"}
        values: 6000x7
      - series: depthgate_rest_weight_used{job="depthgate", instance="c", venue="usdm"}
        values: 5x7
      - series: depthgate_rest_weight_limit{job="depthgate", instance="c", venue="usdm"}
        values: 0x7
      - series: depthgate_rest_weight_used{job="depthgate", instance="a", venue="spot"}
        values: 20x7
      - series: depthgate_rest_weight_limit{job="depthgate", instance="a", venue="spot"}
        values: 6000x7
    alert_rule_test:
      - { alertname: DepthgateWeightNearLimit, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateWeightNearLimit
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, venue: usdm, severity: warning }
            exp_annotations:
              summary: The IP address of a uses over 80% of Binance's usdm request weight
              description: See DepthgateWeightNearLimit in depthgate's docs/operations.md

  - name: lines dropped from either stream fire while it goes on
    interval: 1m
    input_series:
      - series: depthgate_stdout_dropped_total{job="depthgate", instance="a"}
        values: 0x4 70x15
      - series: depthgate_log_dropped_total{job="depthgate", instance="a"}
        values: 0x20
      - series: depthgate_stdout_dropped_total{job="depthgate", instance="b"}
        values: 0x20
      - series: depthgate_log_dropped_total{job="depthgate", instance="b"}
        values: 0x4 3x15
    alert_rule_test:
      - { alertname: DepthgateLinesDropped, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateLinesDropped
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: warning }
            exp_annotations:
              summary: a drops lines of stdout or of its log
              description: See DepthgateLinesDropped in depthgate's docs/operations.md
          - exp_labels: { job: depthgate, instance: b, severity: warning }
            exp_annotations:
              summary: b drops lines of stdout or of its log
              description: See DepthgateLinesDropped in depthgate's docs/operations.md
      - { alertname: DepthgateLinesDropped, eval_time: 15m, exp_alerts: [] }

  - name: one replica stays down, until the other goes too
    interval: 1m
    input_series:
      - series: up{job="depthgate", instance="a"}
        values: 0x30
      - series: up{job="depthgate", instance="b"}
        values: 1x14 0x15
    alert_rule_test:
      - { alertname: DepthgateReplicaDown, eval_time: 9m, exp_alerts: [] }
      - alertname: DepthgateReplicaDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: warning }
            exp_annotations:
              summary: a of depthgate cannot be scraped
              description: See DepthgateReplicaDown in depthgate's docs/operations.md
      - { alertname: DepthgateReplicaDown, eval_time: 30m, exp_alerts: [] }

  - name: a lost broker fires, and a short break does not
    interval: 1m
    input_series:
      - series: depthgate_broker_down{job="depthgate", instance="a"}
        values: 0 1 0x2 1x5 0
    alert_rule_test:
      - { alertname: DepthgateBrokerDown, eval_time: 1m, exp_alerts: [] }
      - alertname: DepthgateBrokerDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: warning }
            exp_annotations:
              summary: a has no connection to NATS
              description: See DepthgateBrokerDown in depthgate's docs/operations.md
      - { alertname: DepthgateBrokerDown, eval_time: 11m, exp_alerts: [] }

  - name: a stopped recording fires until the restart
    interval: 1m
    input_series:
      - series: depthgate_recording_errors_total{job="depthgate", instance="a"}
        values: 0x4 1x60 0x5
    alert_rule_test:
      - { alertname: DepthgateRecordingStopped, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateRecordingStopped
        eval_time: 60m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: warning }
            exp_annotations:
              summary: a has stopped recording
              description: See DepthgateRecordingStopped in depthgate's docs/operations.md
      - { alertname: DepthgateRecordingStopped, eval_time: 67m, exp_alerts: [] }

  - name: the first failed order fires and so does a later one, but no refusal or book that is down
    interval: 1m
    input_series:
      - series: depthgate_http_request_duration_seconds_count{job="depthgate", instance="a", route="/orders", status="503"}
        values: _x5 1x14 2x10
      - series: depthgate_http_request_duration_seconds_count{job="depthgate", instance="a", route="/orders", status="400"}
        values: 0+5x30
      - series: depthgate_http_request_duration_seconds_count{job="depthgate", instance="a", route="/books/:symbol/top", status="503"}
        values: 0+5x30
    alert_rule_test:
      - { alertname: DepthgateOrdersFailing, eval_time: 4m, exp_alerts: [] }
      - alertname: DepthgateOrdersFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: critical }
            exp_annotations:
              summary: a fails to take or cancel orders
              description: See DepthgateOrdersFailing in depthgate's docs/operations.md
      - { alertname: DepthgateOrdersFailing, eval_time: 15m, exp_alerts: [] }
      - alertname: DepthgateOrdersFailing
        eval_time: 21m
        exp_alerts:
          - exp_labels: { job: depthgate, instance: a, severity: critical }
            exp_annotations:
              summary: a fails to take or cancel orders
              description: See DepthgateOrdersFailing in depthgate's docs/operations.md
