slice_name: Failures per km and year by material, with 95% limits
viz_type: table
params:
  viz_type: table
  query_mode: aggregate
  groupby: [material]
  metrics: [counted, exposure, rate, rate_low, rate_high]
  timeseries_limit_metric: rate_low
  order_desc: true
  row_limit: 1000
  show_cell_bars: false
  allow_render_html: false
uuid: 88813706-69e4-5dea-a0b9-75fe20d35201
dataset_uuid: 12cc9908-9029-52d1-a3f8-1651d38fe7ef
version: 1.0.0
