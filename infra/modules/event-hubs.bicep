metadata description = 'An Event Hubs namespace with its Kafka endpoint, a hub for each topic and a consumer group for each function.'

param name string
param location string
param principalId string
param options object
param hubs array
param consumerGroups array
param readsOverKafka bool
param vaultName string
param readerKeyName string

var eventHubsDataReceiver = 'a638d3c7-ab3a-418d-83e6-5f17a39d4fde'

resource hubNamespace 'Microsoft.EventHub/namespaces@2024-01-01' = {
  name: name
  location: location
  sku: {
    name: options.sku
    tier: options.sku
    capacity: options.capacity
  }
  properties: {
    kafkaEnabled: true
    minimumTlsVersion: '1.2'
    // Kafka Connect signs in with a connection string.
    disableLocalAuth: false
  }
}

resource eventHubs 'Microsoft.EventHub/namespaces/eventhubs@2024-01-01' = [for hub in hubs: {
  parent: hubNamespace
  name: hub
  properties: {
    partitionCount: options.partitions
    retentionDescription: {
      cleanupPolicy: 'Delete'
      retentionTimeInHours: options.retentionHours
    }
  }
}]

resource groups 'Microsoft.EventHub/namespaces/eventhubs/consumergroups@2024-01-01' = [for group in consumerGroups: {
  name: '${name}/${group.hub}/${group.name}'
  dependsOn: [
    eventHubs
  ]
}]

// Hub by hub, since Kafka Connect may keep its configs, with database passwords, in the same namespace.
resource receivers 'Microsoft.Authorization/roleAssignments@2022-04-01' = [for (hub, index) in hubs: {
  name: guid(hubNamespace.id, hub, principalId, eventHubsDataReceiver)
  scope: eventHubs[index]
  properties: {
    roleDefinitionId: subscriptionResourceId('Microsoft.Authorization/roleDefinitions', eventHubsDataReceiver)
    principalId: principalId
    principalType: 'ServicePrincipal'
  }
}]

// Kafka Connect creates and reads its own topics. Its key stays out of the vault, which the app can read.
resource debeziumRule 'Microsoft.EventHub/namespaces/authorizationRules@2024-01-01' = {
  parent: hubNamespace
  name: 'debezium'
  properties: {
    rights: [
      'Listen'
      'Manage'
      'Send'
    ]
  }
}

resource readerRule 'Microsoft.EventHub/namespaces/authorizationRules@2024-01-01' = if (readsOverKafka) {
  parent: hubNamespace
  name: 'fanout'
  properties: {
    rights: [
      'Listen'
    ]
  }
  // A namespace takes one change of its rules at a time.
  dependsOn: [
    debeziumRule
  ]
}

resource vault 'Microsoft.KeyVault/vaults@2023-07-01' existing = {
  name: vaultName
}

resource readerKey 'Microsoft.KeyVault/vaults/secrets@2023-07-01' = if (readsOverKafka) {
  parent: vault
  name: readerKeyName
  properties: {
    // Resource Manager may evaluate this even when the resource is not deployed.
    value: readsOverKafka ? listKeys(readerRule.id, '2024-01-01').primaryConnectionString : ''
  }
}
