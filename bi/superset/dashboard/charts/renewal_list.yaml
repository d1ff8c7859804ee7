slice_name: First 100 pipes of the renewal list
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [rank, pipe_id, street, material, diameter_mm, length_km, past_failures, expected_failures_per_year, method]
  order_by_cols: ['["rank", true]']
  row_limit: 100
  show_cell_bars: false
  column_config:
    rank: {d3NumberFormat: ',d', d3SmallNumberFormat: ',d'}
    diameter_mm: {d3NumberFormat: d, d3SmallNumberFormat: d}
    length_km: {d3NumberFormat: .3f, d3SmallNumberFormat: .3f}
    expected_failures_per_year: {d3NumberFormat: .3f, d3SmallNumberFormat: .3f}
  allow_render_html: false
uuid: 1063b98e-e184-594c-8804-be5358ca1c14
dataset_uuid: 4e44941d-65f7-55ea-a1ea-8cec9979422a
version: 1.0.0
