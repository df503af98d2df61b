global: { scrape_interval: 15s, evaluation_interval: 15s }
rule_files: [rules.yaml]
scrape_configs:
  - job_name: sai
    dns_sd_configs:
      - names: [scheduler, inference, worker, branch-selector, trainer, evaluator]
        type: A
        port: 8000
        refresh_interval: 15s
    relabel_configs:
      - { target_label: run, replacement: compose }
