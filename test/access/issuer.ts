import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import { ADMIN } from './tokens.js';

export const inAnHour = (): number => Math.floor(Date.now() / 1000) + 3600;

/** An issuer's keys, served on loopback. */
export async function issuer() {
  const state = { keys: [] as object[], fetches: 0, isDown: false };
  const server = createServer((_request, response) => {
    state.fetches++;
    response.writeHead(state.isDown ? 503 : 200).end(JSON.stringify({ keys: state.keys }));
  });
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  async function newKey(alg: string, kid: string | undefined, isPublished = true) {
    const { publicKey, privateKey } = await generateKeyPair(alg);
    if (isPublished) state.keys.push({ ...(await exportJWK(publicKey)), kid });
    const sign = (claims) =>
      new SignJWT({ exp: inAnHour(), ...claims }).setProtectedHeader({ alg, kid }).sign(privateKey);
    return { publicKey, sign, token: await sign({ sub: 'ann', earshot: ADMIN }) };
  }
  return { state, newKey, jwksUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/keys?key=hunter2` };
}
