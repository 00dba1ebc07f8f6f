// nginx takes a broker that was down to be back only once a request to it has ended well. Until then it lets one through
// in each `fail_timeout`, and a WebSocket does not end. So a node that has failed to move first dials a probe: a URL that a
// broker answers with a plain 200, which the node takes for a failure, and goes on to the next.

const PARAMETER = 'earshot-probe';

export function probeOf(url: string): string {
  const probe = new URL(url);
  probe.searchParams.append(PARAMETER, '');
  return probe.href;
}

export function isProbe(requestTarget = ''): boolean {
  return new URLSearchParams(requestTarget.split('?')[1]).has(PARAMETER);
}
