slice_name: Causes and repairs, of all failures
viz_type: table
params:
  viz_type: table
  query_mode: aggregate
  groupby: [cause]
  metrics: [accepted, mean_hours, mean_cost]
  timeseries_limit_metric: accepted
  order_desc: true
  row_limit: 1000
  show_cell_bars: false
  allow_render_html: false
uuid: 4bee8f3a-e17b-525f-8b23-65104d3e8550
dataset_uuid: 89d0b8eb-0f9d-5129-a23c-f7a2c611df43
version: 1.0.0
