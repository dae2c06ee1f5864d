scrape_configs:
  - job_name: edge-risk
    authorization:
      credentials_file: /etc/prometheus/edge-risk-password
    static_configs:
      - targets: ["127.0.0.1:8081", "127.0.0.1:8082"]
