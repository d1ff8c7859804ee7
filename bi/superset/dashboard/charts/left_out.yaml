slice_name: Failures left out
viz_type: big_number_total
params: {viz_type: big_number_total, metric: left_out, y_axis_format: ',d', subtitle: their pipe or its length is not known,
  header_font_size: 0.5, subtitle_font_size: 0.2}
uuid: dfbab4d8-1ebd-5941-917b-1794ccf67ea6
dataset_uuid: 89d0b8eb-0f9d-5129-a23c-f7a2c611df43
version: 1.0.0
