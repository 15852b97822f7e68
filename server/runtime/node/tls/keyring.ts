import { describeError } from '../../faults.js';
import type { Trace } from '../../runtime.js';
import { createClock } from '../system.js';
import { type Credentials, makeCredentials, readTexts } from './credentials.js';
import { type TlsSettings, withDefaults } from './settings.js';

/** The last credentials that were usable as a whole. Contents are compared, since times and links can mislead. */
export class Keyring {
  private readonly settings: TlsSettings;
  private loaded: Credentials | undefined;
  private complaint: string | undefined;

  constructor(
    given: TlsSettings,
    private readonly refreshDelay: number,
    private readonly trace: Trace,
  ) {
    this.settings = withDefaults(given);
  }

  /** Reads the files when first asked, and throws until they have once been usable. */
  get current(): Credentials {
    if (!this.loaded) {
      this.adopt(makeCredentials(this.settings), 'TlsCertificateLoaded');
      if (this.refreshDelay > 0) this.refreshLater();
    }
    return this.loaded!;
  }

  private refreshLater(): void {
    createClock(true).setTimer(this.refreshDelay, () => {
      this.refreshLater();
      try {
        const texts = readTexts(this.settings);
        const changed = JSON.stringify(texts) !== JSON.stringify(this.current.texts);
        if (changed) this.adopt(makeCredentials(this.settings, texts), 'TlsCertificateRefreshed');
        this.complaint = undefined;
      } catch (error) {
        const complaint = `${describeError(error)}. The last good files stay in use`;
        if (complaint !== this.complaint) this.trace.warn('TlsRefreshFailed', { error: complaint });
        this.complaint = complaint;
      }
    });
  }

  private adopt(credentials: Credentials, event: string): void {
    const { certificate, authorities } = (this.loaded = credentials);
    const details = { serial: certificate?.serialNumber, validTo: certificate?.validTo };
    this.trace.info(event, { ...details, authorities: authorities.length });
  }
}
