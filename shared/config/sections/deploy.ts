export const deploySettings = {};

export const deploySourceSettings = {};

export const deployTableSettings = {};
