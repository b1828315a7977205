only: [league]
strategy_files: [own_strategy.py]
