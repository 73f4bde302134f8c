metadata description = 'Alerts on dead letters, lag, functions and sites that keep failing, and an app that runs nothing.'

param name string
param location string
param insightsId string
param emails array
param lagSeconds int
param alertOnSilence bool

// Each line that the app logs is one JSON object.
var entries = 'traces | extend entry = parse_json(message)'

// A rule fires when its query finds a row.
var rules = [
  {
    name: 'dead-letters'
    description: 'A record could not be applied. Run `fanout dlq list`.'
    severity: 2
    enabled: true
    query: '${entries} | where tostring(entry.message) startswith "Dead letter:"'
  }
  {
    name: 'lag'
    description: 'Every recent batch of a sink was more than ${lagSeconds} s behind its source. Run `fanout status`.'
    severity: 2
    enabled: true
    query: '${entries} | where tostring(entry.message) == "Batch applied" | summarize lag = min(todouble(entry.lagSeconds)) by tableName = tostring(entry["table"]), sinkName = tostring(entry["sink"]) | where lag > ${lagSeconds}'
  }
  {
    // A function that is stuck applies no batch, so it logs no lag.
    name: 'failing'
    description: 'A function keeps failing, and its offsets are held. Its log has the cause and the remedy.'
    severity: 1
    enabled: true
    query: 'requests | where tostring(success) =~ "false" and name !startswith "http-" | summarize failures = count() by name | where failures >= 5'
  }
  {
    // A batch only queues its pages, so a site that is down fails no function.
    name: 'site-failing'
    description: 'A site or its CDN keeps refusing requests, and its pages are going stale. Run `fanout sites list`.'
    severity: 2
    enabled: true
    query: '${entries} | where tostring(entry.level) == "warn" and isnotempty(entry.site) | summarize failures = count() by siteName = tostring(entry.site) | where failures >= 5'
  }
  {
    name: 'silent'
    description: 'No function has run, not even a timer. The app may be failing to load; see its exceptions.'
    severity: 1
    enabled: alertOnSilence
    query: 'requests | summarize invocations = count() | where invocations == 0'
  }
]

resource onCall 'Microsoft.Insights/actionGroups@2023-01-01' = {
  name: '${name}-on-call'
  location: 'global'
  properties: {
    groupShortName: take(name, 12)
    enabled: true
    emailReceivers: [for (email, index) in emails: {
      name: 'email-${index}'
      emailAddress: email
      useCommonAlertSchema: true
    }]
  }
}

resource alert 'Microsoft.Insights/scheduledQueryRules@2023-12-01' = [for rule in rules: {
  name: '${name}-${rule.name}'
  location: location
  kind: 'LogAlert'
  properties: {
    description: rule.description
    severity: rule.severity
    enabled: rule.enabled
    scopes: [
      insightsId
    ]
    evaluationFrequency: 'PT5M'
    windowSize: 'PT15M'
    autoMitigate: true
    // A new workspace has no tables yet to check a query against.
    skipQueryValidation: true
    criteria: {
      allOf: [
        {
          query: rule.query
          timeAggregation: 'Count'
          operator: 'GreaterThan'
          threshold: 0
        }
      ]
    }
    actions: {
      actionGroups: [
        onCall.id
      ]
    }
  }
}]
