# Prometheus rules for a scrape job named depthgate. The chart puts in its own job, namespace and runbook address.
#
# One outage raises one alert. Rules are evaluated in order, so those that it would also set off come after
# DepthgateVenueDown and DepthgateVenueNotLive, and look for them in ALERTS. Most ignore the job there, as ingests have
# one of their own.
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

      # Even on the best replica, more than 10 of a venue's books are down, or more than half and at least 2.
      # The reason is no label, as it changes during an outage, and each change would start a new alert.
      - alert: DepthgateVenueDown
        expr: >-
          min by (namespace, job, venue) (sum without (status, reason) (depthgate_books{job="depthgate"})
          - sum without (status, reason) (depthgate_books{job="depthgate", status="live"}))
          > clamp(min by (namespace, job, venue) (sum without (status, reason) (depthgate_books{job="depthgate"})) / 2, 1, 10)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.venue }} has {{ $value }} books down:
            {{ with printf `sort_desc(sum by (reason) (depthgate_books{namespace=%q, job=%q, venue=%q, status!="live"}))`
            $labels.namespace $labels.job $labels.venue | query }}{{ first . | label "reason" }}{{ end }}
          description: See DepthgateVenueDown in depthgate's docs/operations.md

      - alert: DepthgateVenueNotLive
        expr: >-
          sum without (status, reason) (depthgate_books{job="depthgate"})
          - sum without (status, reason) (depthgate_books{job="depthgate", status="live"})
          > clamp(sum without (status, reason) (depthgate_books{job="depthgate"}) / 2, 1, 10)
          unless on (namespace, venue) ALERTS{alertname="DepthgateVenueDown"}
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.venue }} has {{ $value }} books down on {{ $labels.instance }}:
            {{ with printf `sort_desc(sum by (reason) (depthgate_books{namespace=%q, instance=%q, venue=%q, status!="live"}))`
            $labels.namespace $labels.instance $labels.venue | query }}{{ first . | label "reason" }}{{ end }}
          description: See DepthgateVenueNotLive in depthgate's docs/operations.md

      - alert: DepthgateBookDown
        expr: >-
          max by (namespace, job, symbol) (depthgate_book_live{job="depthgate"}) == 0
          unless on (namespace, job, symbol)
          (depthgate_book_info{job="depthgate"} and on (namespace, job, venue) ALERTS{alertname="DepthgateVenueDown"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: >-
            No replica serves {{ $labels.symbol }}
            {{- with printf `depthgate_book_info{namespace=%q, job=%q, symbol=%q, reason!=""}`
            $labels.namespace $labels.job $labels.symbol | query }}
            ({{ first . | label "venue" }}: {{ first . | label "reason" }}){{ end }}
          description: See DepthgateBookDown in depthgate's docs/operations.md

      # Quiet while DepthgateBookDown covers the book.
      - alert: DepthgateBookNotLive
        expr: >-
          depthgate_book_live{job="depthgate"} == 0
          and on (namespace, job, symbol) depthgate_book_live{job="depthgate"} == 1
          unless on (namespace, instance, symbol)
          (depthgate_book_info{job="depthgate"} and on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"})
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.symbol }} is not live on {{ $labels.instance }}
            {{- with printf `depthgate_book_info{namespace=%q, instance=%q, symbol=%q, reason!=""}`
            $labels.namespace $labels.instance $labels.symbol | query }}
            ({{ first . | label "venue" }}: {{ first . | label "reason" }}){{ end }}
          description: See DepthgateBookNotLive in depthgate's docs/operations.md

      - alert: DepthgateTradesLost
        expr: >-
          count by (namespace, job, venue) (group by (namespace, job, venue, symbol) (
          depthgate_book_info{job="depthgate"}
          and on (namespace, instance, symbol) increase(depthgate_trade_gaps_total{job="depthgate"}[5m]) > 0))
          unless on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"}
          unless on (namespace, venue) last_over_time(ALERTS{alertname=~"DepthgateVenue(Down|NotLive)", alertstate="firing"}[15m])
        labels: { severity: warning }
        annotations:
          summary: >-
            Trades were lost on {{ $value }} of the books of {{ $labels.venue }}
          description: See DepthgateTradesLost in depthgate's docs/operations.md

      # It waits a minute, in case the frames take the books down.
      - alert: DepthgateUnreadableFrames
        expr: >-
          sum by (namespace, job, venue) (increase(depthgate_unreadable_frames_total{job="depthgate"}[10m])) > 0
          unless on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"}
          unless on (namespace, venue) last_over_time(ALERTS{alertname=~"DepthgateVenue(Down|NotLive)", alertstate="firing"}[15m])
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.venue }} sends frames that cannot be read
          description: See DepthgateUnreadableFrames in depthgate's docs/operations.md

      - alert: DepthgateRefusals
        expr: >-
          sum by (namespace, job, venue, stream) (increase(depthgate_refusals_total{job="depthgate"}[5m])) > 0
          unless on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"}
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.venue }} keeps refusing requests ({{ $labels.stream }})
          description: See DepthgateRefusals in depthgate's docs/operations.md

      - alert: DepthgateClockOffset
        expr: >-
          max without (venue) (abs(depthgate_clock_offset_seconds{job="depthgate"})) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            The clock of {{ $labels.instance }} is {{ $value | printf "%.1f" }} s off that of
            {{ with printf `sort_desc(abs(depthgate_clock_offset_seconds{namespace=%q, instance=%q}))`
            $labels.namespace $labels.instance | query }}{{ first . | label "venue" }}{{ end }}
          description: See DepthgateClockOffset in depthgate's docs/operations.md

      # Quiet books are compared with the exchange's quotes every 5 s. On Coinbase they are probed one at a time, so old
      # evidence is usual there, and counts only while no probes are sent.
      - alert: DepthgateEvidenceOld
        expr: >-
          count by (namespace, job, venue) (group by (namespace, job, venue, symbol) (
          (depthgate_book_info{job="depthgate", reason="", venue!="coinbase"}
          or depthgate_book_info{job="depthgate", reason=""} and on (namespace, instance, venue)
          sum without (result) (increase(depthgate_probes_total{job="depthgate"}[2m])) == 0)
          and on (namespace, instance, symbol) depthgate_book_confirmed_age_seconds{job="depthgate"} > 30))
          unless on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"}
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            Nothing has shown lately that {{ $value }} of the live books of {{ $labels.venue }} are current
          description: See DepthgateEvidenceOld in depthgate's docs/operations.md

      # An ingest's books stay live without NATS, so nothing else tells that its shard has lost it.
      - alert: DepthgateBrokerDown
        expr: depthgate_broker_down{job="depthgate"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has no connection to NATS'
          description: See DepthgateBrokerDown in depthgate's docs/operations.md

      - alert: DepthgateVenueUnstable
        expr: >-
          count by (namespace, job, venue) (group by (namespace, job, venue, symbol) (
          depthgate_book_info{job="depthgate"} and on (namespace, instance, symbol)
          sum without (reason) (increase(depthgate_resyncs_total{job="depthgate"}[10m])) > 10)) > 1
          unless on (namespace, venue) last_over_time(ALERTS{alertname=~"DepthgateVenue(Down|NotLive)", alertstate="firing"}[15m])
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $value }} books of {{ $labels.venue }} keep resyncing
          description: See DepthgateVenueUnstable in depthgate's docs/operations.md

      - alert: DepthgateResyncStorm
        expr: >-
          sum without (reason) (increase(depthgate_resyncs_total{job="depthgate"}[10m])) > 10
          unless on (namespace, instance, symbol) (depthgate_book_info{job="depthgate"} and on (namespace, venue)
          last_over_time(ALERTS{alertname=~"DepthgateVenue.+", alertstate="firing"}[15m]))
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
        expr: >-
          histogram_quantile(0.99, rate(depthgate_event_lag_seconds_bucket{job="depthgate"}[2m])) > 1
          unless on (namespace, instance) ALERTS{alertname="DepthgateClockOffset"}
          unless on (namespace, instance)
          (depthgate_books{job="depthgate", reason="lagging"} and on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"})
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
          unless on (namespace, venue) ALERTS{alertname=~"DepthgateVenue(Down|NotLive)"}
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
