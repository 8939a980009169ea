// PPP frames for tests, written bit by bit from RFC 1662 so as to share nothing with the source.

export const LCP = 0xc021;
export const PAP = 0xc023;
export const CHAP = 0xc223;
export const IPCP = 0x8021;
export const IPV6CP = 0x8057;
export const CCP = 0x80fd;

export const [
  REQUEST,
  ACK,
  NAK,
  REJECT,
  TERMINATE,
  TERMINATE_ACK,
  CODE_REJECT,
  PROTOCOL_REJECT,
  ECHO,
  ECHO_REPLY,
] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

/** Numbers, strings and lists of them, as one array of bytes. */
export function bytes(...parts) {
  return parts.flatMap((part) => {
    if (typeof part === 'number') return [part];
    return typeof part === 'string' ? [...Buffer.from(part, 'latin1')] : bytes(...part);
  });
}

export const word = (value) => [value >> 8, value & 0xff];

export function fcs(frame) {
  let register = 0xffff;
  for (const octet of frame) {
    for (let bit = 0; bit < 8; bit++)
      register = (register >> 1) ^ (((register ^ (octet >> bit)) & 1) * 0x8408);
  }
  return word(register ^ 0xffff).reverse();
}

export function stuff(frame, accm = 0xffffffff) {
  const isEscaped = (octet) => octet === 0x7e || octet === 0x7d || (octet < 32 && (accm >>> octet) & 1);
  const body = [...frame, ...fcs(frame)].flatMap((octet) =>
    isEscaped(octet) ? [0x7d, octet ^ 0x20] : [octet],
  );
  return Uint8Array.from([0x7e, ...body, 0x7e]);
}

/** Takes apart one frame as it is on the line. */
export function unstuff(wire) {
  const between = [...wire].filter((octet) => octet !== 0x7e);
  const octets = between.flatMap((octet, at) =>
    octet === 0x7d ? [] : [between[at - 1] === 0x7d ? octet ^ 0x20 : octet],
  );
  const frame = octets.slice(0, -2);
  if (String(fcs(frame)) !== String(octets.slice(-2)))
    throw new Error(`bad FCS in ${Buffer.from(wire).toString('hex')}`);
  const rest = frame[0] === 0xff ? frame.slice(2) : frame;
  const protocol = rest[0] & 1 ? rest[0] : rest[0] * 256 + rest[1];
  const information = rest.slice(rest[0] & 1 ? 1 : 2);
  const [code, id] = information;
  return { wire: [...wire], frame, protocol, information, code, id, data: information.slice(4) };
}

export const frame = (protocol, ...information) => bytes(0xff, 3, word(protocol), information);

export const control = (protocol, code, id, ...data) =>
  frame(protocol, code, id, word(4 + bytes(data).length), data);

export const option = (type, ...value) => bytes(type, 2 + bytes(value).length, value);

/** Options by type. */
export function optionsIn(data) {
  const options = {};
  for (let at = 0; at < data.length; at += data[at + 1])
    options[data[at]] = data.slice(at + 2, at + data[at + 1]);
  return options;
}
