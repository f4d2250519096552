# For `promtool test rules`.
rule_files: [../../tools/packaging/alerts.yml]
evaluation_interval: 15s
tests:
  - interval: 15s
    input_series:
      - {series: 'up{job="durcast",instance="a"}', values: '1x3 0x9'}
    alert_rule_test:
      - {eval_time: 75s, alertname: DurcastDown, exp_alerts: []}
      - eval_time: 3m
        alertname: DurcastDown
        exp_alerts:
          - exp_labels: {severity: page, job: durcast, instance: a}
            exp_annotations: {summary: "a does not answer"}
  - interval: 15s
    input_series:
      - {series: 'durcast_healthy{instance="a"}', values: '1 0 1 1 0x8'}
    alert_rule_test:
      - {eval_time: 45s, alertname: DurcastUnhealthy, exp_alerts: []}
      - eval_time: 2m
        alertname: DurcastUnhealthy
        exp_alerts:
          - exp_labels: {severity: page, instance: a}
            exp_annotations: {summary: "a is not making or delivering forecasts; /healthz says why"}
  - interval: 15s
    input_series:
      - {series: 'durcast_output_lost_total{output="f"}', values: '7x4 9x4'}
    alert_rule_test:
      - {eval_time: 1m, alertname: DurcastOutputLosesRecords, exp_alerts: []}
      - eval_time: 2m
        alertname: DurcastOutputLosesRecords
        exp_alerts:
          - exp_labels: {severity: page, output: f}
            exp_annotations: {summary: "f has lost records"}
  - interval: 15s
    input_series:
      - {series: 'durcast_symbol_silent{instance="a",symbol="A"}', values: '1x12'}
      - {series: 'durcast_healthy{instance="a"}', values: '0x4 1x8'}
    alert_rule_test:
      - {eval_time: 1m, alertname: DurcastSymbolSilent, exp_alerts: []}
      - eval_time: 3m
        alertname: DurcastSymbolSilent
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, symbol: A}
            exp_annotations: {summary: "A has stopped, while the feed goes on"}
  - interval: 15s
    input_series:
      - {series: 'durcast_symbol_realised_volatility{symbol="A"}', values: '2x48 4x48'}
      - {series: 'durcast_symbol_forecast_volatility{symbol="A"}', values: '1x97'}
    alert_rule_test:
      - {eval_time: 12m, alertname: DurcastVolatilityOff, exp_alerts: []}
      - eval_time: 24m
        alertname: DurcastVolatilityOff
        exp_alerts:
          - exp_labels: {severity: warning, symbol: A}
            exp_annotations: {summary: "A moves over three times as much as forecast"}
  - interval: 15s
    input_series:
      - {series: 'durcast_malformed_share{instance="a"}', values: '0.1x30'}
      - {series: 'durcast_skipped_share{instance="a"}', values: '0.1x30'}
      - {series: 'durcast_malformed_share{instance="b"}', values: '0.01x30'}
      - {series: 'durcast_skipped_share{instance="b"}', values: '0x4 0.1x26'}
    alert_rule_test:
      - {eval_time: 4m, alertname: DurcastFeedLosesEvents, exp_alerts: []}
      - eval_time: 7m
        alertname: DurcastFeedLosesEvents
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a cannot read or use over 5% of its feed"}
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: "b cannot read or use over 5% of its feed"}
  - interval: 15s
    input_series:
      - {series: 'durcast_feed_lag_seconds{instance="a"}', values: '0 15 0 0 15x12 0x4'}
    alert_rule_test:
      - {eval_time: 2m30s, alertname: DurcastFeedLags, exp_alerts: []}
      - eval_time: 3m30s
        alertname: DurcastFeedLags
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "The feed of a stays over 10 s behind"}
      - {eval_time: 5m, alertname: DurcastFeedLags, exp_alerts: []}
