slice_name: Warnings about these records and results
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [message]
  order_by_cols: ['["message", true]']
  row_limit: 1000
  show_cell_bars: false
  allow_render_html: false
uuid: 6c0a57ac-a6ec-57f0-a265-628a34458a3b
dataset_uuid: cee999a4-ffcd-5e7f-a0b1-bf0466bbbbbe
version: 1.0.0
