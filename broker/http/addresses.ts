// IP addresses: which are local, and which client a connection counts against.
import { BlockList, isIP } from 'node:net';

/** Private networks. A connection from one is a proxy or the operator's own program, and not a player on the internet. */
const PRIVATE = ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', 'fc00::/7', 'fe80::/10'];

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || /^(::ffff:)?127(\.\d{1,3}){3}$/.test(host);
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6');

export function isNetwork(text: string): boolean {
  const [, address = '', bits = '0'] = /^([^/%]+)(?:\/(\d+))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

/**
 * Returns the address without the port, brackets or zone that proxies add, and a mapped IPv4 address as plain IPv4.
 * Returns an empty string if the text is not an address.
 */
function bare(text: string): string {
  const address = text
    .trim()
    .replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3')
    .replace(/^::ffff:(?=\d+\.)|%.*/i, '');
  return isIP(address) === 0 ? '' : address;
}

const hopsOf = (remoteAddress: string, forwardedFor: string | string[]): string[] => [
  ...[forwardedFor].flat().flatMap((list) => list.split(',')),
  remoteAddress,
];

/** Whether a connection has come from another machine, straight or through proxies. */
export function isRemote(remoteAddress = '', forwardedFor: string | string[] = []): boolean {
  return hopsOf(remoteAddress, forwardedFor).some((hop) => hop !== '' && !isLoopback(bare(hop)));
}

/** False if the URL names no machine, or would lead a node on another machine to itself. */
export function leadsToBroker(url: string, isNodeRemote: boolean): boolean {
  if (!URL.canParse(url)) return false;
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  return host !== '0.0.0.0' && host !== '::' && !(isNodeRemote && isLoopback(host));
}

/** Under IPv6 one customer has a whole /64, so that counts as one source. */
function networkOf(address: string): string {
  const [head, tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((part) => (part === '' ? [] : part.split(':')));
  return `${[...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail].slice(0, 4).join(':')}::/64`;
}

/** Tells where a connection comes from, behind any proxies. */
export class Sources {
  readonly #proxies = new BlockList();

  constructor(proxies: readonly string[] = PRIVATE) {
    for (const [address, bits] of proxies.map((network) => network.split('/'))) {
      if (bits === undefined) this.#proxies.addAddress(address, familyOf(address));
      else this.#proxies.addSubnet(address, Number(bits), familyOf(address));
    }
  }

  /**
   * The source that a connection counts against, or `undefined` for this machine and the proxies themselves. Each proxy
   * appends the address that it saw, so the last address that is not a proxy's is the client's. The client could have
   * forged any address before that.
   */
  of(remoteAddress = '', forwardedFor: string | string[] = []): string | undefined {
    const hops = hopsOf(remoteAddress, forwardedFor);
    for (let hop = hops.pop(); hop !== undefined; hop = hops.pop()) {
      const address = bare(hop);
      // A Unix socket has no address, and only a proxy on this machine can be at its other end.
      if (hop === '' || isLoopback(address)) continue;
      if (address === '') return 'unknown';
      if (!this.#proxies.check(address, familyOf(address))) return isIP(address) === 4 ? address : networkOf(address);
    }
    return undefined;
  }
}
