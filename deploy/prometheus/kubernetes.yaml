global: { scrape_interval: 15s, evaluation_interval: 15s }
rule_files: [rules.yaml]
scrape_configs:
  # The headless Service names every pod, so Prometheus needs no access to the Kubernetes API.
  - job_name: sai
    dns_sd_configs:
      - { names: [metrics.sai.svc.cluster.local], type: A, port: 8000, refresh_interval: 15s }
