# promtool test rules deploy/prometheus/rules-test.yaml
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: a healthy run, with a restart that resets a counter, raises nothing
    interval: 1m
    input_series:
      - { series: sai_games_total, values: 0+100x30 }
      - { series: sai_steps_total, values: 0+10x30 }
      - { series: sai_trainer_lag, values: 1.5x30 }
      - { series: sai_dead_letters_total, values: 3x10 0x20 }
      - { series: sai_non_finite_steps_total, values: 2x30 }
      - { series: 'sai_live_services{role="scheduler"}', values: 1x30 }
      - { series: 'sai_live_services{role="worker"}', values: 1x10 0 1x19 }
      - { series: 'up{job="sai"}', values: 1x10 0 1x19 }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[30m])', eval_time: 30m, exp_samples: [] }
  - name: a finished run rests without workers, and raises nothing
    interval: 1m
    input_series:
      - { series: sai_games_total, values: 500x90 }
      - { series: sai_budget_spent, values: 1x90 }
      - { series: sai_finished, values: 0x3 1x87 }
      - { series: 'sai_live_services{role="scheduler"}', values: 1x90 }
      - { series: sai_paused, values: 0x90 }
      - { series: 'sai_live_services{role="worker"}', values: 1x5 0x85 }
      - { series: 'sai_needed{role="worker"}', values: 1x3 0x87 }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[90m])', eval_time: 90m, exp_samples: [] }
  - name: a paused run raises nothing, and hides nothing of another
    interval: 1m
    input_series:
      - { series: 'sai_games_total{run="paused"}', values: 500x30 }
      - { series: 'sai_paused{run="paused"}', values: 1x30 }
      - { series: 'sai_live_services{run="paused", role="worker"}', values: 0x30 }
      - { series: 'sai_needed{run="paused", role="worker"}', values: 0x30 }
      - { series: 'sai_games_total{run="healthy"}', values: 0+100x30 }
      - { series: 'sai_games_total{run="stuck"}', values: 500x30 }
      - { series: 'sai_live_services{run="stuck", role="worker"}', values: 0x30 }
      - { series: 'up{job="sai", run="headless"}', values: 1x30 }
    promql_expr_test:
      - expr: group by (alertname, run) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="SaiSelfPlayStalled", run="stuck"}', value: 1 }
          - { labels: '{alertname="SaiServiceDown", run="stuck"}', value: 1 }
          - { labels: '{alertname="SaiServiceDown", run="headless"}', value: 1 }
          - { labels: '{alertname="SaiSelfPlayStalled", run="headless"}', value: 1 }
  - name: volumes, of which one is nearly full and one fills in 6 hours
    interval: 1m
    input_series:
      - { series: 'sai_volume_size_bytes{instance="full"}', values: 1000x60 }
      - { series: 'sai_volume_free_bytes{instance="full"}', values: 90x60 }
      - { series: 'sai_volume_size_bytes{instance="fast"}', values: 1000x60 }
      - { series: 'sai_volume_free_bytes{instance="fast"}', values: 420-1x60 }
      - { series: 'sai_volume_size_bytes{instance="slow"}', values: 1000x60 }
      - { series: 'sai_volume_free_bytes{instance="slow"}', values: 420-0.1x60 }
    promql_expr_test:
      - expr: group by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - { labels: '{alertname="SaiVolumeFilling", instance="full"}', value: 1 }
          - { labels: '{alertname="SaiVolumeFilling", instance="fast"}', value: 1 }
  - name: a run that cannot finish
    interval: 1m
    input_series:
      - { series: sai_budget_spent, values: 1x90 }
      - { series: sai_finished, values: 0x90 }
      - { series: sai_paused, values: 0x90 }
    alert_rule_test:
      - alertname: SaiEndingStalled
        eval_time: 70m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The budget was spent an hour ago, but the last nets are not yet trained and scored.
  - name: a run that has failed raises that alone
    interval: 1m
    input_series:
      - { series: sai_failed, values: 1x90 }
      - { series: sai_games_total, values: 500x90 }
      - { series: sai_steps_total, values: 50x90 }
      - { series: sai_trainer_lag, values: 2x90 }
      - { series: sai_budget_spent, values: 1x90 }
      - { series: sai_finished, values: 0x90 }
      - { series: sai_paused, values: 0x90 }
    promql_expr_test:
      - expr: group by (alertname) (ALERTS)
        eval_time: 90m
        exp_samples: [{ labels: '{alertname="SaiTrainingFailed"}', value: 1 }]
  - name: stalls
    interval: 1m
    input_series:
      - { series: sai_games_total, values: 0+100x5 500x25 }
      - { series: sai_steps_total, values: 0+10x5 50x25 }
      - { series: sai_trainer_lag, values: 2x30 }
    alert_rule_test:
      - { alertname: SaiSelfPlayStalled, eval_time: 12m, exp_alerts: [] }
      - alertname: SaiSelfPlayStalled
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No game has been stored for 15 minutes. `sai status` says what each stage waits for.
      - alertname: SaiTrainingStalled
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The trainer has games to learn from, but takes no step.
  - name: dead letters and non-finite steps
    interval: 1m
    input_series:
      - { series: sai_dead_letters_total, values: 0x5 1x25 }
      - { series: sai_non_finite_steps_total, values: 0x5 1x25 }
    alert_rule_test:
      - alertname: SaiDeadLetters
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Messages could not be handled. The dead_letters stream holds the reasons.
      - { alertname: SaiDeadLetters, eval_time: 25m, exp_alerts: [] }
      - alertname: SaiNonFiniteLoss
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A step or a net blew up, and was discarded. If it lasts, lower training.learning_rate.
  - name: services that are down
    interval: 1m
    input_series:
      - { series: 'sai_live_services{role="trainer"}', values: 1x5 0x10 stale }
      - { series: 'sai_live_services{role="scheduler"}', values: 1x16 stale }
      - { series: 'sai_ready{instance="a"}', values: 1x5 0x25 }
    alert_rule_test:
      - alertname: SaiServiceDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, role: trainer }
            exp_annotations: { summary: No trainer is running. }
      - alertname: SaiServiceDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical, role: scheduler }
            exp_annotations: { summary: No scheduler is running. }
          - exp_labels: { severity: critical, role: trainer }
            exp_annotations: { summary: No trainer is running. }
      - alertname: SaiProcessNotReady
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations: { summary: a is not ready. Its log and its /readyz say why. }
  - name: alerts outlast the scheduler and the trainer, and end with their cause
    interval: 1m
    input_series:
      - { series: 'up{job="sai"}', values: 1x120 }
      - { series: sai_games_total, values: 0+100x5 500x4 stale }
      - { series: 'sai_live_services{role="trainer"}', values: 1x10 0x9 stale }
      - { series: 'sai_live_services{role="inference"}', values: 0x20 stale }
      - { series: 'sai_live_services{role="worker"}', values: 1x20 stale }
      - { series: 'sai_ready{role="worker"}', values: 1x120 }
      - { series: 'sai_ready{role="inference"}', values: _x100 1x20 }
    promql_expr_test:
      - { expr: 'ALERTS{alertname="SaiSelfPlayStalled"}', eval_time: 19m, exp_samples: [] }
      - expr: count_over_time(ALERTS{alertname="SaiSelfPlayStalled"}[119m30s]) > bool 100
        eval_time: 120m
        exp_samples: [{ labels: '{alertname="SaiSelfPlayStalled", alertstate="firing", severity="critical"}', value: 1 }]
      - expr: group by (role) (ALERTS{alertname="SaiServiceDown", alertstate="firing"})
        eval_time: 90m
        exp_samples:
          - { labels: '{role="scheduler"}', value: 1 }
          - { labels: '{role="trainer"}', value: 1 }
          - { labels: '{role="inference"}', value: 1 }
      - { expr: 'ALERTS{role="inference"}', eval_time: 110m, exp_samples: [] }
  - name: a new run has its 15 minutes, and a finished one that loses its scheduler misses only that
    interval: 1m
    input_series:
      - { series: 'sai_games_total{run="new"}', values: 0x14 1+1x50 }
      - { series: 'up{job="sai", run="finished"}', values: 1x60 }
      - { series: 'sai_budget_spent{run="finished"}', values: 1x10 stale }
      - { series: 'sai_needed{run="finished", role="worker"}', values: 0x10 stale }
      - { series: 'sai_live_services{run="finished", role="worker"}', values: 0x10 stale }
    promql_expr_test:
      - expr: group by (run, role) (count_over_time(ALERTS[60m]))
        eval_time: 60m
        exp_samples: [{ labels: '{run="finished", role="scheduler"}', value: 1 }]
