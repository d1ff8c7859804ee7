slice_name: Failures expected
viz_type: big_number_total
params: {viz_type: big_number_total, metric: expected, y_axis_format: ',.1f', subtitle: in the plan's first year, header_font_size: 0.5,
  subtitle_font_size: 0.2}
uuid: d7757dc8-d6fe-5b8b-b4e2-4eaa78da27b5
dataset_uuid: 4e44941d-65f7-55ea-a1ea-8cec9979422a
version: 1.0.0
