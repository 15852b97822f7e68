/** The knobs that the sockets themselves obey. */
export const NETWORK_KNOBS = {
  /** For each listener. Clients, servers and unfinished handshakes may each have this many. */
  maxConnections: 10_000,
  /** From the first packet until the connection carries frames. */
  handshakeTimeoutMs: 10_000,
  /** How often the TLS files are read again, or 0 for never. In seconds, as in FoundationDB. */
  tlsCertRefreshDelaySeconds: 2,
};

export type NetworkKnobs = Readonly<typeof NETWORK_KNOBS>;
