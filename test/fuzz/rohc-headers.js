// ROHC headers that our compressor never sends: AH, GRE and MINE in chains (RFC 6846 8.2, RFC 5225 6.8.2.4).
// Their CRCs are left for the fuzzer to find.

const hex = (...parts) => Uint8Array.from(Buffer.from(parts.join('').replaceAll(' ', ''), 'hex'));

const HOSTS = 'c0000201 c0000202';
const IP_DYNAMIC = '07 00 40';
const IP_REPLICATE = '0d 00';

/** The items of each in its chains. `inner` is the protocol after it. */
const EXTENSIONS = [
  {
    protocol: '33',
    fixed: (inner) => `${inner} 02 00000100`,
    dynamic: (isTcp) => `${isTcp ? '0007' : ''} 000000ff 11111111`,
    irregular: ['01 22222222', '80010000 22222222'],
    replicate: ['00 00000500 33333333', '80 01 0000 00000200 00000001'],
  },
  {
    protocol: '2f',
    fixed: (inner, isTcp) => `70 cafef00d ${isTcp ? '00' : '40'} ${inner} ${HOSTS}`,
    dynamic: () => `1234 00000010 ${IP_DYNAMIC}`,
    irregular: ['5678 01', '5678 80010000'],
    replicate: [`00 9abc 00000001 ${IP_REPLICATE}`, `82 00000007 ${IP_REPLICATE}`],
  },
  {
    protocol: '37',
    fixed: (inner) => `${inner} 80 0a000001 8a000001`,
    dynamic: () => '',
    irregular: [''],
    replicate: ['00', '80 00 0a000002'],
  },
];

/** An IR on small CID 0, and packets that build on it. */
export function foreignHeaders(random) {
  const { protocol, fixed, dynamic, irregular, replicate } = random.pick(EXTENSIONS);
  const isTcp = random.chance(0.7);
  const [start, inner, transport] = isTcp
    ? ['fd06 00 00', '06', '10 10 0001 00000001 00000002 0100 abcd 00']
    : ['fd02 00 40', '11', '1234 0001 00'];
  const ir = [
    start,
    protocol,
    HOSTS,
    fixed(inner, isTcp),
    '0400 0016',
    IP_DYNAMIC,
    dynamic(isTcp),
    transport,
  ];
  const compressed = () => hex(isTcp ? '0002 20' : '10', random.pick(irregular), 'abcd');
  const irCr = () =>
    hex('e1 fc06 00 80 00', IP_REPLICATE, random.pick(replicate), '04 10 0009 00000001 0050 abcd');
  return [hex(...ir), ...random.some(20, () => (isTcp && random.chance(0.4) ? irCr() : compressed()))];
}
