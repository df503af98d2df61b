groups:
  - name: sai
    rules:
      - alert: SaiSelfPlayStalled
        expr: sum(increase(sai_games_total[10m])) == 0 unless max(sai_budget_spent) >= 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No game has been stored for 15 minutes. `sai status` says what each stage waits for.
      - alert: SaiEndingStalled
        expr: max(sai_budget_spent) >= 1 and max(sai_finished) == 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The budget was spent an hour ago, but the last nets are not yet trained and scored.
      - alert: SaiTrainingStalled
        expr: sum(increase(sai_steps_total[10m])) == 0 and max(sai_trainer_lag) > 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The trainer has games to learn from, but takes no step.
      - alert: SaiDeadLetters
        expr: sum(increase(sai_dead_letters_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Messages could not be handled. The dead_letters stream holds the reasons.
      - alert: SaiNonFiniteLoss
        expr: sum(increase(sai_non_finite_steps_total[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: A training step was not finite and was skipped. If it lasts, lower training.learning_rate.
      - alert: SaiServiceDown
        expr: >-
          max by (role) (sai_live_services) == 0 unless on () max(sai_finished) == 1
          or absent(sai_live_services{role="scheduler"})
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: No {{ $labels.role }} is running.
      - alert: SaiProcessNotReady
        expr: up{job="sai"} == 0 or sai_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer, or cannot reach Redis."
