metadata description = 'The Flex Consumption plan, the function app and its settings.'

param name string
param location string
param identityId string
param clientId string
param hostAccountName string
param packagesUrl string
param insightsConnectionString string
param settings object
param vaultName string
param vaultSettings object
param hubConnections array
param namespaceHost string
param instanceMemoryMB int
param maximumInstances int
param alwaysReady array
param subnetId string

var hostSettings = {
  AzureWebJobsStorage__accountName: hostAccountName
  AzureWebJobsStorage__credential: 'managedidentity'
  AzureWebJobsStorage__clientId: clientId
  APPLICATIONINSIGHTS_CONNECTION_STRING: insightsConnectionString
  APPLICATIONINSIGHTS_AUTHENTICATION_STRING: 'ClientId=${clientId};Authorization=AAD'
  AZURE_CLIENT_ID: clientId
}

var connectionSettings = [for connection in hubConnections: {
  '${connection.prefix}__fullyQualifiedNamespace': empty(connection.namespace) ? namespaceHost : connection.namespace
  '${connection.prefix}__credential': 'managedidentity'
  '${connection.prefix}__clientId': clientId
}]

var vaultReferences = toObject(items(vaultSettings), item => item.key, item => '@Microsoft.KeyVault(VaultName=${vaultName};SecretName=${item.value})')

resource plan 'Microsoft.Web/serverfarms@2024-04-01' = {
  name: name
  location: location
  kind: 'functionapp'
  sku: {
    name: 'FC1'
    tier: 'FlexConsumption'
  }
  properties: {
    reserved: true
  }
}

resource site 'Microsoft.Web/sites@2024-04-01' = {
  name: name
  location: location
  kind: 'functionapp,linux'
  identity: {
    type: 'UserAssigned'
    userAssignedIdentities: {
      '${identityId}': {}
    }
  }
  properties: {
    serverFarmId: plan.id
    httpsOnly: true
    keyVaultReferenceIdentity: identityId
    virtualNetworkSubnetId: empty(subnetId) ? null : subnetId
    siteConfig: {
      minTlsVersion: '1.2'
    }
    functionAppConfig: {
      runtime: {
        name: 'node'
        version: '22'
      }
      scaleAndConcurrency: {
        instanceMemoryMB: instanceMemoryMB
        maximumInstanceCount: maximumInstances
        alwaysReady: [for functionName in alwaysReady: {
          name: 'function:${functionName}'
          instanceCount: 1
        }]
      }
      deployment: {
        storage: {
          type: 'blobContainer'
          value: packagesUrl
          authentication: {
            type: 'UserAssignedIdentity'
            userAssignedIdentityResourceId: identityId
          }
        }
      }
    }
  }
}

resource appSettings 'Microsoft.Web/sites/config@2024-04-01' = {
  parent: site
  name: 'appsettings'
  properties: union(hostSettings, shallowMerge(connectionSettings), settings, vaultReferences)
}

output id string = site.id
output url string = 'https://${site.properties.defaultHostName}'
