# Each alert is silent at first, then fires.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: softplant_simulated_time_seconds{unit="Dryer"}
        values: 0+60x9 stale
    alert_rule_test:
      - {alertname: PlantMissing, eval_time: 5m}
      - alertname: PlantMissing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No plant is reporting"}
  - interval: 1m
    input_series:
      - series: up{job="softplant",process="plant"}
        values: 1x3 0 1x4 0x10
    alert_rule_test:
      - {alertname: ProcessDown, eval_time: 4m}
      - alertname: ProcessDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: softplant, process: plant}
            exp_annotations: {summary: "plant does not answer"}
  - interval: 1m
    input_series:
      - series: softplant_simulated_time_seconds{unit="Dryer"}
        values: 0+60x8 480x10
      - series: softplant_paused{unit="Dryer"}
        values: 0x20
      - series: softplant_simulated_time_seconds{unit="Lyo"}
        values: 60x20
      - series: softplant_paused{unit="Lyo"}
        values: 1x20
    alert_rule_test:
      - {alertname: ClockStalled, eval_time: 5m}
      - alertname: ClockStalled
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, unit: Dryer}
            exp_annotations: {summary: "The clock of Dryer stands still"}
  - interval: 1m
    input_series:
      - series: softplant_owned{unit="Dryer"}
        values: 1x3 0 0 1x3 0x10
    alert_rule_test:
      - {alertname: UnitUncontrolled, eval_time: 5m}
      - alertname: UnitUncontrolled
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, unit: Dryer}
            exp_annotations: {summary: "No controller holds Dryer"}
  - interval: 1m
    input_series:
      - series: softplant_alarm_active{unit="Dryer",alarm="RecordingFailed"}
        values: 0x9 1x10
    alert_rule_test:
      - {alertname: PlantAlarm, eval_time: 5m}
      - alertname: PlantAlarm
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, unit: Dryer, alarm: RecordingFailed}
            exp_annotations: {summary: "Dryer has the alarm RecordingFailed"}
  - interval: 1m
    input_series:
      - series: softplant_missed_deadlines_total{unit="Dryer"}
        values: 3x9 4x10
    alert_rule_test:
      - {alertname: DeadlinesMissed, eval_time: 5m}
      - alertname: DeadlinesMissed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, unit: Dryer}
            exp_annotations: {summary: "Dryer misses deadlines"}
  - interval: 1m
    input_series:
      - series: softplant_fallbacks_total{unit="Dryer"}
        values: 0+1x9 30+30x10
      - series: softplant_samples_total{unit="Dryer"}
        values: 0+60x20
    alert_rule_test:
      - {alertname: SolverFallingBack, eval_time: 5m}
      - alertname: SolverFallingBack
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, unit: Dryer}
            exp_annotations: {summary: "Over a tenth of the solves of Dryer fail"}
  - interval: 1m
    input_series:
      - series: softplant_restarts_total{child="plant"}
        values: 0 1x8 2+1x10
    alert_rule_test:
      - {alertname: RestartLoop, eval_time: 5m}
      - alertname: RestartLoop
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, child: plant}
            exp_annotations: {summary: "plant keeps restarting"}
  - interval: 1m
    input_series:
      - series: softplant_refused_requests_total{service="write"}
        values: 0+1x8 60+60x10
    alert_rule_test:
      - {alertname: RequestsRefused, eval_time: 5m}
      - alertname: RequestsRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, service: write}
            exp_annotations: {summary: "A client's write requests are being refused"}
