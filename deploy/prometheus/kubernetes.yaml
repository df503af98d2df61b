global: { scrape_interval: 15s, evaluation_interval: 15s }
rule_files: [rules.yaml]
scrape_configs:
  - job_name: sai
    relabel_configs:
      - { action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: http }
      - { action: drop, source_labels: [__meta_kubernetes_pod_phase], regex: Failed|Succeeded }
      - { target_label: instance, source_labels: [__meta_kubernetes_pod_name] }
      - target_label: run
        source_labels: [__meta_kubernetes_namespace, __meta_kubernetes_pod_label_sai_run]
        separator: /
    kubernetes_sd_configs:
      - role: pod
        selectors: [{ role: pod, label: "sai-run,tier=service" }]
        namespaces: # last, since components/one-namespace replaces all that follows its key
          own_namespace: false
