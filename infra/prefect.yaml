# Deployments for a process work pool whose workers have sealpop installed.
# SEALPOP_WORKSPACE names the workspace as the workers see it.
name: sealpop
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /tmp

deployments:
  - name: inbox
    entrypoint: flows.scheduling.pipeline.watch
    parameters: {workspace: "{{ $SEALPOP_WORKSPACE }}"}
    work_pool: {name: sealpop}
    schedules: [{cron: "*/10 * * * *", timezone: UTC}]

  - name: assessment
    entrypoint: flows.scheduling.pipeline.assess
    parameters: {workspace: "{{ $SEALPOP_WORKSPACE }}", validation: true}
    work_pool: {name: sealpop}
    schedules: [{cron: "0 2 * * 0", timezone: UTC}]

  - name: phenology
    entrypoint: flows.scheduling.pipeline.phenology
    parameters: {workspace: "{{ $SEALPOP_WORKSPACE }}"}
    work_pool: {name: sealpop}
    schedules: [{cron: "0 4 1 * *", timezone: UTC}]

  - name: forecast
    entrypoint: flows.scheduling.pipeline.forecast
    parameters: {workspace: "{{ $SEALPOP_WORKSPACE }}"}
    work_pool: {name: sealpop}
    schedules: [{cron: "0 6 * * *", timezone: UTC}]
