# Prometheus rules for a scrape job named depthgate. The chart puts in its own job, namespace and runbook address.
groups:
  - name: depthgate
    rules:
      - alert: DepthgateDown
        expr: max by (namespace, job) (up{job="depthgate"}) == 0 or absent(up{job="depthgate"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No replica of {{ $labels.job }} can be scraped
          description: See DepthgateDown in depthgate's docs/operations.md

      # Quiet while DepthgateDown covers the job.
      - alert: DepthgateReplicaDown
        expr: up{job="depthgate"} == 0 and on (namespace, job) up{job="depthgate"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} of {{ $labels.job }} cannot be scraped'
          description: See DepthgateReplicaDown in depthgate's docs/operations.md

      - alert: DepthgateBookDown
        expr: max by (namespace, job, symbol) (depthgate_book_live{job="depthgate"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No replica serves {{ $labels.symbol }}
          description: See DepthgateBookDown in depthgate's docs/operations.md

      # Quiet while DepthgateBookDown covers the book.
      - alert: DepthgateBookNotLive
        expr: >-
          depthgate_book_live{job="depthgate"} == 0
          and on (namespace, job, symbol) depthgate_book_live{job="depthgate"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.symbol }} is not live on {{ $labels.instance }}'
          description: See DepthgateBookNotLive in depthgate's docs/operations.md

      # Quiet books are compared with the exchange's quotes every 5 s. On Coinbase they are checked one at a time.
      - alert: DepthgateEvidenceOld
        expr: >-
          depthgate_book_confirmed_age_seconds{job="depthgate"} > 30
          and depthgate_book_live{job="depthgate"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.symbol }} is live on {{ $labels.instance }} with no recent evidence that it is current'
          description: See DepthgateEvidenceOld in depthgate's docs/operations.md

      # An ingest's books stay live without NATS, so nothing else tells that its shard has lost it.
      - alert: DepthgateBrokerDown
        expr: depthgate_broker_down{job="depthgate"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has no connection to NATS'
          description: See DepthgateBrokerDown in depthgate's docs/operations.md

      - alert: DepthgateResyncStorm
        expr: sum without (reason) (increase(depthgate_resyncs_total{job="depthgate"}[10m])) > 10
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.symbol }} keeps resyncing on {{ $labels.instance }}'
          description: See DepthgateResyncStorm in depthgate's docs/operations.md

      # The second half sees a mismatch from before a pod's first scrape, which increase() cannot.
      - alert: DepthgateAuditMismatch
        expr: >-
          increase(depthgate_audit_mismatches_total{job="depthgate"}[15m]) > 0
          or (depthgate_audit_mismatches_total{job="depthgate"} > 0
          unless last_over_time(depthgate_audit_mismatches_total{job="depthgate"}[1h] offset 15m))
        labels: { severity: critical }
        annotations:
          summary: An audit found {{ $labels.symbol }} wrong on {{ $labels.instance }}
          description: See DepthgateAuditMismatch in depthgate's docs/operations.md

      - alert: DepthgateLagHigh
        expr: histogram_quantile(0.99, rate(depthgate_event_lag_seconds_bucket{job="depthgate"}[2m])) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Diffs reach {{ $labels.instance }} over a second late
          description: See DepthgateLagHigh in depthgate's docs/operations.md

      # The gauge falls to 0 each minute, so this takes its peaks. One peak, as at a start, does not last out `for`.
      - alert: DepthgateWeightNearLimit
        expr: >-
          max_over_time(depthgate_rest_weight_used{job="depthgate"}[3m])
          / (depthgate_rest_weight_limit{job="depthgate"} > 0) > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The IP address of {{ $labels.instance }} uses over 80% of Binance's {{ $labels.venue }} request weight
          description: See DepthgateWeightNearLimit in depthgate's docs/operations.md

      - alert: DepthgateLinesDropped
        expr: >-
          increase(depthgate_stdout_dropped_total{job="depthgate"}[5m]) > 0
          or increase(depthgate_log_dropped_total{job="depthgate"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} drops lines of stdout or of its log'
          description: See DepthgateLinesDropped in depthgate's docs/operations.md

      # The count stays at 1 for as long as the recording is stopped, which is until a restart.
      - alert: DepthgateRecordingStopped
        expr: depthgate_recording_errors_total{job="depthgate"} > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has stopped recording'
          description: See DepthgateRecordingStopped in depthgate's docs/operations.md

      # A status has no series before its first reply. The second half sees that one, which increase() cannot.
      - alert: DepthgateOrdersFailing
        expr: >-
          sum without (route, status) (
          increase(depthgate_http_request_duration_seconds_count{job="depthgate", route=~"/orders.*", status=~"5.."}[5m]) > 0
          or (depthgate_http_request_duration_seconds_count{job="depthgate", route=~"/orders.*", status=~"5.."}
          unless last_over_time(depthgate_http_request_duration_seconds_count{job="depthgate"}[1h] offset 5m)))
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} fails to take or cancel orders'
          description: See DepthgateOrdersFailing in depthgate's docs/operations.md
