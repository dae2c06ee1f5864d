from edge_risk.cli import main

main()
