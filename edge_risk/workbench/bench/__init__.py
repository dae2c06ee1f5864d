"""What `edge-risk bench` measures, on made-up traffic (docs/performance.md)."""
