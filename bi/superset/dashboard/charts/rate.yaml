slice_name: Failure rate
viz_type: big_number_total
params: {viz_type: big_number_total, metric: rate, y_axis_format: .3~r, subtitle: per km and year, header_font_size: 0.5,
  subtitle_font_size: 0.2}
uuid: afe98e43-2a42-53a7-9a42-ec72f9bf2073
dataset_uuid: 12cc9908-9029-52d1-a3f8-1651d38fe7ef
version: 1.0.0
