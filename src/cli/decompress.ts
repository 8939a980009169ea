import type { Payload } from '../capture/link-layer.js';
import { LinkType } from '../capture/record.js';
import { LARGEST_IP_PACKET } from '../packet/ip.js';
import { type CidType, Decompressor, describeStatus, profilesOfVersion, RohcBuffer } from '../rohc/index.js';
import { TYPE_COMPRESSED_TCP, TYPE_UNCOMPRESSED_TCP } from '../vj/format.js';
import { Slcompress } from '../vj/slcompress.js';
import { type Conversion, convertCapture, printResult, warn } from './conversion.js';
import { formatCount } from './table.js';

export interface DecompressOptions {
  readonly rohcVersion?: 1 | 2;
  readonly cid?: CidType;
}

const MOST_VJ_SLOTS = 256;
const CHECK_FLAGS = 'check that --rohc-version and --cid are those that the capture was compressed with';

/** Restores what went in one direction. */
class Receiver {
  private readonly vj = new Slcompress({ receiveSlots: MOST_VJ_SLOTS });
  private readonly output = RohcBuffer.empty(LARGEST_IP_PACKET);
  private readonly cid: CidType;
  readonly rohc: Decompressor;

  constructor({ rohcVersion = 1, cid = 'small' }: DecompressOptions) {
    const mrru = rohcVersion === 1 ? LARGEST_IP_PACKET : 0;
    this.rohc = new Decompressor({ cidType: 'large', profiles: profilesOfVersion(rohcVersion), mrru });
    this.cid = cid;
  }

  /** The packet, or why there is none. */
  restore({ content, bytes }: Payload, time: number): Uint8Array | string {
    const { output } = this;
    if (content === 'ip') return bytes;
    if (content === 'vjCompressed' || content === 'vjUncompressed') {
      const type = content === 'vjCompressed' ? TYPE_COMPRESSED_TCP : TYPE_UNCOMPRESSED_TCP;
      const packet = this.vj.uncompress(type, bytes, output.storage);
      return typeof packet === 'string' ? `not restored by VJ (${packet})` : packet;
    }
    output.reset();
    const cid = content === 'rohc' ? this.cid : content === 'rohcSmallCids' ? 'small' : 'large';
    const status = this.rohc.decompressInto(bytes, output, time, cid);
    if (status !== 'OK') return `not restored (${describeStatus(status)})`;
    return output.isEmpty ? 'with no packet (feedback or a segment)' : output.data();
  }
}

export async function run(input: string, output: string, options: DecompressOptions = {}): Promise<void> {
  const inbound = new Receiver(options);
  const outbound = new Receiver(options);
  let bytes = 0;
  const conversion: Conversion = {
    linkType: LinkType.RAW,
    wanted: 'ROHC or PPP',
    advice: `Give a capture of ROHC over Ethernet or of PPP, and ${CHECK_FLAGS}`,
    convert(payload, time) {
      if (payload.content === 'ip' && !payload.overPpp) return 'not compressed';
      const packet = (payload.direction === 'in' ? inbound : outbound).restore(payload, time);
      if (typeof packet !== 'string') bytes += packet.length;
      return packet;
    },
  };
  convertCapture(input, output, conversion, (written) => {
    printResult(`Restored ${formatCount(written)} packets, ${formatCount(bytes)} bytes.`, output);
    if (inbound.rohc.info().failures + outbound.rohc.info().failures > 0) {
      warn(`some ROHC packets were not restored; ${CHECK_FLAGS}, and that it starts with the flows`);
    }
  });
}
