groups:
  - name: sai
    rules:
      # A run that has no pod left is taken to be torn down after half an hour.
      - record: sai:run_is_there
        expr: group by (run) (up{job="sai"}) or group by (run) (last_over_time(sai_live_services[30m]))
      # Until then, these keep their last values while their service is away, so that no alert resolves for that.
      - record: sai:games
        expr: >-
          max by (run) (sai_games_total) or (sai:games and on (run) sai:run_is_there) or 0 * sai:run_is_there
      - record: sai:needed
        expr: max by (run, role) (sai_needed) or (sai:needed and on (run) sai:run_is_there)
      - record: sai:failed
        expr: max by (run) (sai_failed) or (sai:failed and on (run) sai:run_is_there)
      - record: sai:is_ending
        expr: >-
          (max by (run) (sai_budget_spent) >= bool 1) * (max by (run) (sai_finished + sai_paused) == bool 0)
          or (sai:is_ending and on (run) sai:run_is_there unless on (run) sai_live_services)
      - record: sai:plays_no_games
        expr: >-
          group by (run) (sai_budget_spent >= 1 or sai_paused == 1 or sai_failed == 1)
          or (sai:plays_no_games and on (run) sai:run_is_there unless on (run) sai_live_services)
      # The scheduler also counts machines that were lent. Without it, Prometheus counts those that it scrapes.
      - record: sai:live_services
        expr: >-
          max by (run, role) (sai_live_services{role!="scheduler"}) or count by (run, role) (sai_ready{role!="scheduler", role!=""})
          or (0 * sai:live_services and on (run) sai:run_is_there)
      - alert: SaiSelfPlayStalled
        expr: sai:games == sai:games offset 15m unless on (run) max_over_time(sai:plays_no_games[15m])
        labels: { severity: critical }
        annotations:
          summary: No game has been stored for 15 minutes. `sai status` says what each stage waits for.
      - alert: SaiEndingStalled
        expr: sai:is_ending == 1 unless on (run) sai:failed == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The budget was spent an hour ago, but the last nets are not yet trained and scored.
      - alert: SaiTrainingStalled
        expr: >-
          sum by (run) (increase(sai_steps_total[10m])) == 0 and max by (run) (sai_trainer_lag) > 1
          unless on (run) sai:failed == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The trainer has games to learn from, but takes no step.
      - alert: SaiTrainingFailed
        expr: sai:failed == 1
        labels: { severity: critical }
        annotations:
          summary: Training kept blowing up, and has stopped at its last sound net. `sai status` gives the cause.
      - alert: SaiDeadLetters
        expr: sum by (run) (increase(sai_dead_letters_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Messages could not be handled. The dead_letters stream holds the reasons.
      - alert: SaiNonFiniteLoss
        expr: sum by (run) (increase(sai_non_finite_steps_total[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: A step or a net blew up, and was discarded. If it lasts, lower training.learning_rate.
      - alert: SaiServiceDown
        expr: sai:live_services == 0 unless sai:needed == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: No {{ $labels.role }} is running.
      - alert: SaiServiceDown
        expr: sai:run_is_there unless on (run) sai_live_services
        for: 3m
        labels: { severity: critical, role: scheduler }
        annotations:
          summary: No scheduler is running.
      - alert: SaiProcessNotReady
        expr: up{job="sai"} == 0 or sai_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not ready. Its log and its /readyz say why."
      - alert: SaiVolumeFilling
        expr: >-
          sai_volume_free_bytes < 0.1 * sai_volume_size_bytes
          or sai_volume_free_bytes < 0.5 * sai_volume_size_bytes
          and predict_linear(sai_volume_free_bytes[1h], 12 * 3600) < 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: >-
            The volume of {{ $labels.instance }} is nine tenths full, or fills within 12 hours.
            Grow it, or set retention.games and retention.nets.
