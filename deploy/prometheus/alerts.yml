groups:
  - name: softplant
    rules:
      - alert: PlantMissing
        expr: absent(softplant_simulated_time_seconds)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No plant is reporting"}
      - alert: ProcessDown
        expr: up{job="softplant"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.process }} does not answer"}
      - alert: ClockStalled
        expr: changes(softplant_simulated_time_seconds[2m]) == 0 and softplant_paused == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The clock of {{ $labels.unit }} stands still"}
      - alert: UnitUncontrolled
        expr: softplant_owned == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No controller holds {{ $labels.unit }}"}
      - alert: PlantAlarm
        expr: softplant_alarm_active == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.unit }} has the alarm {{ $labels.alarm }}"}
      - alert: DeadlinesMissed
        expr: increase(softplant_missed_deadlines_total[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.unit }} misses deadlines"}
      - alert: SolverFallingBack
        expr: rate(softplant_fallbacks_total[10m]) / rate(softplant_samples_total[10m]) > 0.1
        labels: {severity: warning}
        annotations: {summary: "Over a tenth of the solves of {{ $labels.unit }} fail"}
      - alert: RestartLoop
        expr: increase(softplant_restarts_total[15m]) > 3
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.child }} keeps restarting"}
      - alert: RequestsRefused
        expr: rate(softplant_refused_requests_total[5m]) > 0.1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "A client's {{ $labels.service }} requests are being refused"}
