export const TCP_HEADER_LENGTH = 20;

/** Offsets in the TCP header. */
export const Tcp = {
  SOURCE_PORT: 0,
  DESTINATION_PORT: 2,
  SEQUENCE: 4,
  ACKNOWLEDGEMENT: 8,
  DATA_OFFSET: 12,
  FLAGS: 13,
  WINDOW: 14,
  CHECKSUM: 16,
  URGENT: 18,
} as const;

export const TcpFlag = { FIN: 1, SYN: 2, RST: 4, PSH: 8, ACK: 16, URG: 32, ECE: 64, CWR: 128 } as const;

export const TcpOption = {
  EOL: 0,
  NOP: 1,
  MSS: 2,
  WINDOW_SCALE: 3,
  SACK_PERMITTED: 4,
  SACK: 5,
  TIMESTAMPS: 8,
} as const;

/** The length of the TCP header at `at`, or 0 if the packet does not hold a whole one. */
export function tcpHeaderLength(packet: Uint8Array, at: number): number {
  if (at + TCP_HEADER_LENGTH > packet.length) return 0;
  const length = (packet[at + Tcp.DATA_OFFSET] >> 4) * 4;
  return length >= TCP_HEADER_LENGTH && at + length <= packet.length ? length : 0;
}

/** Where the first option of this kind starts in the TCP header at `at`, or -1. */
export function findTcpOption(packet: Uint8Array, at: number, kind: number): number {
  const end = at + tcpHeaderLength(packet, at);
  let option = at + TCP_HEADER_LENGTH;
  while (option + 1 < end && packet[option] !== TcpOption.EOL) {
    if (packet[option] === TcpOption.NOP) {
      option++;
      continue;
    }
    const length = packet[option + 1];
    if (length < 2 || option + length > end) return -1;
    if (packet[option] === kind) return option;
    option += length;
  }
  return -1;
}
