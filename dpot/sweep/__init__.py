"""Run one scenario over values of β, ε or η and several seeds. Nothing here is private."""
