apiVersion: 1
datasources:
- name: Pitwatch
  uid: pitwatch
  type: influxdb
  access: proxy
  url: $PITWATCH_INFLUX
  jsonData:
    dbName: pitwatch
    httpMode: POST
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token $PITWATCH_INFLUX_TOKEN
