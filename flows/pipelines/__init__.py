"""The Prefect flows: one file a flow, and a named task for each step."""

from flows.environment import quieten

quieten()
