apiVersion: 1
contactPoints:
- name: Pitwatch
  receivers:
  - uid: pitwatch-email
    type: email
    settings:
      addresses: $PITWATCH_ALERT_EMAIL
groups:
- name: north-pit
  folder: Pitwatch
  interval: 1m
  rules:
  - uid: pitwatch-6b4a1f5edc66caa1
    title: 'north-pit: The service is silent'
    condition: C
    for: 0m
    noDataState: Alerting
    execErrState: Alerting
    notification_settings:
      receiver: Pitwatch
    data:
    - refId: A
      datasourceUid: pitwatch
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: A
        query: SELECT count("faults") FROM "service" WHERE "site" = 'north-pit' AND
          $timeFilter
        rawQuery: true
        resultFormat: time_series
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: lt
            params:
            - 1
  - uid: pitwatch-3b1a95442208522d
    title: 'north-pit: Risk is high'
    condition: C
    for: 0m
    noDataState: OK
    execErrState: KeepLast
    notification_settings:
      receiver: Pitwatch
    data:
    - refId: A
      datasourceUid: pitwatch
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: A
        query: SELECT last("score") FROM "present" WHERE "site" = 'north-pit' AND
          $timeFilter GROUP BY "machine"
        rawQuery: true
        resultFormat: time_series
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: gt
            params:
            - 6.499999
    isPaused: false
  - uid: pitwatch-d7b67997f1444e31
    title: 'north-pit: Availability is below target'
    condition: C
    for: 10m
    noDataState: OK
    execErrState: KeepLast
    notification_settings:
      receiver: Pitwatch
    data:
    - refId: A
      datasourceUid: pitwatch
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: A
        query: SELECT last("availability_7d") FROM "present" WHERE "site" = 'north-pit'
          AND $timeFilter GROUP BY "machine"
        rawQuery: true
        resultFormat: time_series
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: lt
            params:
            - 0.8
    isPaused: false
  - uid: pitwatch-f8f579cbbe8f0372
    title: 'north-pit: A machine is silent'
    condition: C
    for: 0m
    noDataState: OK
    execErrState: KeepLast
    notification_settings:
      receiver: Pitwatch
    data:
    - refId: A
      datasourceUid: pitwatch
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: A
        query: SELECT last("silent_s") FROM "present" WHERE "site" = 'north-pit' AND
          $timeFilter GROUP BY "machine"
        rawQuery: true
        resultFormat: time_series
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 300
        to: 0
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: gt
            params:
            - 300.0
    isPaused: false
