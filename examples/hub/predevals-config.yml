schema_version: https://raw.githubusercontent.com/hubverse-org/hubPredEvalsData/main/inst/schema/v1.1.0/config_schema.json
rounds_idx: 0
targets:
  - target_id: wk inc hosp
    metrics: [wis, ae_median, interval_coverage_50, interval_coverage_95]
    relative_metrics: [wis]
    baseline: demo-baseline
    disaggregate_by: [location, horizon]
    transform: {fun: log_shift, args: {offset: 1}, label: log}
eval_sets:
  - eval_set_name: Whole season
  - eval_set_name: Last 3 rounds
    round_filters: {n_last: 3}
