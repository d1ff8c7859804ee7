table_name: mainsight_warnings
description: Findings that may change a decision.
sql: |
  SELECT message FROM findings WHERE severity = 'warning'
columns:
- {column_name: message, type: VARCHAR, verbose_name: Warning}
metrics: []
uuid: cee999a4-ffcd-5e7f-a0b1-bf0466bbbbbe
database_uuid: 77b579ad-df27-5060-b6e3-e8e21eb73036
version: 1.0.0
