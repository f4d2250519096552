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
