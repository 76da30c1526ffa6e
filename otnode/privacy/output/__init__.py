"""The paper's mechanism: noise in every round, and then settling on what was sent."""
