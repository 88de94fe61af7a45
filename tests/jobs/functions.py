"""The function behind each command."""

import geowsn

JOBS = {
    "plan": geowsn.plan_deployment,
    "coverage": geowsn.measure_coverage,
    "scatter": geowsn.scatter_sensors,
    "snap": geowsn.snap_sensors,
    "schedule": geowsn.schedule_sensors,
    "targets": geowsn.cover_targets,
    "detect": geowsn.plan_detection,
    "chargers": geowsn.plan_chargers,
    "gateways": geowsn.plan_gateways,
}
