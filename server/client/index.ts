// `fdb-operator/client`: the API of the npm package `foundationdb`, for the built-in engine.
export * from './api/exports.js';
export * as default from './api/exports.js';
