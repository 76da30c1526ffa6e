"""Run one scenario over values of β, ε, η or fairness, and several seeds. Nothing is private."""
