<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>hoax-1</identifier>
  <sender>duty@civil-defence.example</sender>
  <sent>2026-03-01T12:00:00+13:00</sent>
  <status>Actual</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <info>
    <category>Safety</category>
    <event>Evacuation</event>
    <urgency>Immediate</urgency>
    <severity>Extreme</severity>
    <certainty>Observed</certainty>
    <expires>2026-03-02T12:00:00+13:00</expires>
    <headline>Leave the city now</headline>
    <area>
      <areaDesc>The harbour</areaDesc>
      <circle>-41.280,174.790 5</circle>
    </area>
  </info>
</alert>
