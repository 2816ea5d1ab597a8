# For `dagster dev`. PRUDENS_WORKSPACE names the workspace; see docs/running.md.
load_from:
  - python_module:
      module_name: pipeline.definitions
      location_name: prudens
