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
