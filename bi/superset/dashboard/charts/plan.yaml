slice_name: Planned spending
viz_type: echarts_timeseries_bar
params:
  viz_type: echarts_timeseries_bar
  x_axis: plan_year
  metrics: [spending]
  xAxisForceCategorical: true
  x_axis_sort: plan_year
  x_axis_sort_asc: true
  y_axis_format: ~s
  rich_tooltip: true
  showTooltipTotal: false
  row_limit: 10000
  groupby: [method]
  stack: Stack
  show_legend: true
uuid: 661f8908-e1f1-5d50-8025-bd98a21a71eb
dataset_uuid: 9aa47b27-5556-5e75-9441-150fcace5b67
version: 1.0.0
