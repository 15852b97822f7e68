/** The package's version, which is also the tag of its image. A test holds it against package.json. */
export const PACKAGE_VERSION = '0.1.0';

/** The release of FoundationDB whose command lines, status and backup format the built-in engine follows. */
export const COMPATIBLE_VERSION = '7.1.67';

/**
 * Peers talk only when this is equal on both sides. Raising it locks out the client of every application, so a message
 * never changes: a service gets a new method at its end instead.
 */
export const PROTOCOL_VERSION = 1;

/** How `status json` and `--version` spell the protocol. The prefix keeps it apart from every protocol of Apple's. */
export const PROTOCOL_NAME = `fdb75b${PROTOCOL_VERSION.toString(16).padStart(9, '0')}`;
