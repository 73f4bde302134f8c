metadata description = 'cdc-fanout on Flex Consumption. `fanout infra` derives the parameters from fanout.yaml.'

@description('Starts the name of every resource. Small letters and digits.')
@minLength(3)
@maxLength(16)
param name string

param location string = resourceGroup().location

@description('App settings with plain values.')
param settings object

@description('App settings that come from Key Vault: the name of each, and the name of its secret.')
param vaultSettings object

@description('The blob container of the lake. Empty when the lake is kept elsewhere.')
param lakeContainer string

@description('Whether row memory and outboxes go to Table Storage in the account of the lake.')
param stateInTables bool

@description('The event hubs to create. With none there is no namespace.')
param hubs array

@description('The consumer groups to create, each with a hub and a name.')
param consumerGroups array

@description('Event Hubs that the triggers reach by identity, each with a prefix for its settings and a namespace. An empty namespace is the one made here.')
param hubConnections array

@description('Whether the app reads the namespace through its Kafka endpoint, which takes a connection string.')
param readsOverKafka bool

@description('The namespace and its hubs: sku, capacity, partitions and retentionHours.')
param eventHubs object

@allowed([
  512
  2048
  4096
])
param instanceMemoryMB int

@minValue(1)
@maxValue(1000)
param maximumInstances int

@description('Functions that keep one instance running.')
param alwaysReady array

@description('A subnet delegated to Microsoft.App/environments, through which the app reaches private services. May be empty.')
param subnetId string

param alertEmails array

param lagAlertSeconds int

@description('Whether a timer runs every few minutes, so that silence means the app is down.')
param alertOnSilence bool

// Storage accounts and vaults have names of at most 24 characters, unique in all of Azure.
var suffix = uniqueString(resourceGroup().id, name)
var appName = '${name}-${suffix}'
var vaultName = '${take(name, 10)}-${suffix}'
var hostAccountName = '${take(name, 7)}host${suffix}'
var lakeAccountName = '${take(name, 7)}lake${suffix}'
var namespaceName = '${name}-hubs-${suffix}'
var namespaceHost = '${namespaceName}.servicebus.windows.net'
var readerKeyName = 'EVENT-HUBS-CONNECTION-STRING'

var hasLakeAccount = !empty(lakeContainer) || stateInTables
var hasNamespace = !empty(hubs)

resource identity 'Microsoft.ManagedIdentity/userAssignedIdentities@2023-01-31' = {
  name: '${name}-identity'
  location: location
}

module monitoring 'modules/monitoring.bicep' = {
  name: '${name}-monitoring'
  params: {
    name: name
    location: location
    principalId: identity.properties.principalId
  }
}

module alerts 'modules/alerts.bicep' = {
  name: '${name}-alerts'
  params: {
    name: name
    location: location
    insightsId: monitoring.outputs.insightsId
    emails: alertEmails
    lagSeconds: lagAlertSeconds
    alertOnSilence: alertOnSilence
  }
}

module vault 'modules/vault.bicep' = {
  name: '${name}-vault'
  params: {
    name: vaultName
    location: location
    principalId: identity.properties.principalId
  }
}

module hostStorage 'modules/host-storage.bicep' = {
  name: '${name}-host-storage'
  params: {
    name: hostAccountName
    location: location
    principalId: identity.properties.principalId
  }
}

module lake 'modules/lake.bicep' = if (hasLakeAccount) {
  name: '${name}-lake'
  params: {
    name: lakeAccountName
    location: location
    principalId: identity.properties.principalId
    containerNames: empty(lakeContainer) ? [] : [lakeContainer]
    stateInTables: stateInTables
  }
}

module hubNamespace 'modules/event-hubs.bicep' = if (hasNamespace) {
  name: '${name}-event-hubs'
  params: {
    name: namespaceName
    location: location
    principalId: identity.properties.principalId
    options: eventHubs
    hubs: hubs
    consumerGroups: consumerGroups
    readsOverKafka: readsOverKafka
    vaultName: vault.outputs.name
    readerKeyName: readerKeyName
  }
}

var lakeSettings = {
  AZURE_STORAGE_ACCOUNT: lakeAccountName
}

var namespaceSettings = {
  EVENT_HUBS_NAMESPACE: namespaceHost
  EVENT_HUBS_BROKERS: '${namespaceHost}:9093'
}

var kafkaReaderSettings = {
  EVENT_HUBS_CONNECTION_STRING: readerKeyName
}

module app 'modules/function-app.bicep' = {
  name: '${name}-function-app'
  params: {
    name: appName
    location: location
    identityId: identity.id
    clientId: identity.properties.clientId
    hostAccountName: hostAccountName
    packagesUrl: hostStorage.outputs.packagesUrl
    insightsConnectionString: monitoring.outputs.connectionString
    settings: union(hasLakeAccount ? lakeSettings : {}, hasNamespace ? namespaceSettings : {}, settings)
    vaultName: vault.outputs.name
    vaultSettings: union(readsOverKafka ? kafkaReaderSettings : {}, vaultSettings)
    hubConnections: hubConnections
    namespaceHost: namespaceHost
    instanceMemoryMB: instanceMemoryMB
    maximumInstances: maximumInstances
    alwaysReady: alwaysReady
    subnetId: subnetId
  }
  dependsOn: [
    lake
    hubNamespace
  ]
}

output appName string = appName
output appId string = app.outputs.id
output appUrl string = app.outputs.url
output principalId string = identity.properties.principalId
output vaultName string = vaultName
output lakeAccountName string = hasLakeAccount ? lakeAccountName : ''
output namespaceName string = hasNamespace ? namespaceName : ''
