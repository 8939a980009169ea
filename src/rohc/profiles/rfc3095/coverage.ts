// The checksum coverage of UDP-Lite (RFC 4019 5).

/** How a context gets the coverage, in place of the flags CFP and CFI. Any other rule is a constant coverage. */
export const CoverageRule = { INFERRED: -1, PRESENT: -2 } as const;

/** The octet that may come before a base header: CCE(), CCE(ON) or CCE(OFF). */
export const Cce = { NONE: 0, ONCE: 0xf9, ON: 0xfa, OFF: 0xfb } as const;

export function isCce(octet: number): boolean {
  return octet >= Cce.ONCE && octet <= Cce.OFF;
}

export function isCoverageSent(rule: number, cce: number): boolean {
  return cce !== Cce.NONE || rule === CoverageRule.PRESENT;
}

/** The rule under which this coverage need not be sent. */
function ruleFitting(coverage: number, length: number): number {
  return coverage === length ? CoverageRule.INFERRED : coverage;
}

/** RFC 4019 5.2.2. */
export function ruleAfterChain(coverage: number, length: number): number {
  return coverage === length ? CoverageRule.INFERRED : CoverageRule.PRESENT;
}

/** RFC 4019 5.3.2. */
export function ruleAfterCce(rule: number, cce: number, coverage: number, length: number): number {
  return cce === Cce.ON ? CoverageRule.PRESENT : cce === Cce.OFF ? ruleFitting(coverage, length) : rule;
}

/** So many packets in a row that fit one rule, or miss the present one, make a new rule worth setting up. */
const RUN_TO_CHANGE = 3;

/** The compressor's choice of CCE. */
export class CoverageTracker {
  private fitting: number = CoverageRule.INFERRED;
  private fits = 0;
  private misses = 0;

  /** `rule` is the latest; `isAgreed` says that the decompressor is sure to have it. */
  cceFor(coverage: number, length: number, rule: number, isAgreed: boolean): number {
    const fitting = ruleFitting(coverage, length);
    if (rule === fitting) return isAgreed ? Cce.NONE : Cce.OFF;
    if (fitting === this.fitting && this.fits >= RUN_TO_CHANGE) return Cce.OFF;
    if (!isAgreed) return Cce.ON;
    if (rule === CoverageRule.PRESENT) return Cce.NONE;
    return this.misses >= RUN_TO_CHANGE ? Cce.ON : Cce.ONCE;
  }

  record(coverage: number, length: number, rule: number): void {
    const fitting = ruleFitting(coverage, length);
    this.fits = fitting === this.fitting ? this.fits + 1 : 1;
    this.fitting = fitting;
    this.misses = rule === fitting ? 0 : this.misses + 1;
  }
}
