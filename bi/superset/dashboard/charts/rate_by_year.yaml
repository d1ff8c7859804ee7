slice_name: Failures per km and year, with 95% limits (whole years)
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: year
  metrics: [rate, rate_low, rate_high]
  xAxisForceCategorical: true
  x_axis_sort: year
  x_axis_sort_asc: true
  y_axis_format: .3~r
  rich_tooltip: true
  showTooltipTotal: false
  row_limit: 10000
  adhoc_filters:
  - {clause: WHERE, expressionType: SQL, sqlExpression: is_whole_year}
  show_legend: true
uuid: 401fdcd1-93bf-5395-be92-579d5f66ae2c
dataset_uuid: 12cc9908-9029-52d1-a3f8-1651d38fe7ef
version: 1.0.0
