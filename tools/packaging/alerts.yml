# Example Prometheus alert rules for `durcast run --http`, scraped as the job "durcast".
groups:
  - name: durcast
    rules:
      - alert: DurcastDown
        expr: up{job="durcast"} == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: DurcastUnhealthy
        expr: durcast_healthy == 0
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is not making or delivering forecasts; /healthz says why"
      - alert: DurcastOutputLosesRecords
        expr: increase(durcast_output_lost_total[5m]) > 0
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.output }} has lost records"
      - alert: DurcastFeedLosesEvents
        # It warns well before /healthz fails, which is at a quarter.
        expr: durcast_malformed_share > 0.05 or durcast_skipped_share > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot read or use over 5% of its feed"
      - alert: DurcastFeedLags
        # /healthz fails only while the lag grows.
        expr: durcast_feed_lag_seconds > 10
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The feed of {{ $labels.instance }} stays over 10 s behind"
      - alert: DurcastSymbolSilent
        expr: durcast_symbol_silent == 1 and on (instance) durcast_healthy == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.symbol }} has stopped, while the feed goes on"
      - alert: DurcastVolatilityOff
        expr: >
          durcast_symbol_realised_volatility > 3 * durcast_symbol_forecast_volatility
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.symbol }} moves over three times as much as forecast"
