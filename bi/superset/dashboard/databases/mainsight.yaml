database_name: Mainsight
# Filled in by bundle.py.
sqlalchemy_uri: WAREHOUSE_URI
expose_in_sqllab: true
allow_dml: false
allow_ctas: false
allow_cvas: false
allow_csv_upload: false
allow_run_async: false
# No cache, so that a new warehouse shows at once.
cache_timeout: -1
extra:
  engine_params:
    connect_args:
      read_only: true
      # Without these, anyone with SQL Lab could read and write the server's files.
      config: {enable_external_access: false, autoinstall_known_extensions: false}
uuid: 77b579ad-df27-5060-b6e3-e8e21eb73036
version: 1.0.0
