/** What a TCP header can change, beside the bits of `Change`. Its reserved and ECN bits count as Change.ECN. */
export const TcpChange = {
  ECN_USED: 1 << 9,
  /** ACK or URG. */
  FLAGS: 1 << 10,
  URGENT: 1 << 11,
  STRIDE: 1 << 12,
  /** The residue of a scaled number, or the scaling factor of the sequence number. */
  SCALING: 1 << 13,
  LIST: 1 << 14,
  /** The packet before had no timestamps. */
  NEW_TIMESTAMPS: 1 << 15,
  SACK: 1 << 16,
  GENERIC: 1 << 17,
} as const;
