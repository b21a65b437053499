global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: troupe
    static_configs:
      - targets: ["node0:26660", "node1:26660", "node2:26660", "node3:26660"]
