import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import type { TestContext } from 'vitest';
import { needProgram } from './servers.js';

/** Certificates and credentials that are made for one test, and removed after it. */
export function makeCredentials(context: TestContext) {
  const openssl = needProgram('openssl', context);
  const folder = mkdtempSync(join(tmpdir(), 'earshot-'));
  context.onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  // Started by root, Mosquitto reads its files as another user.
  chmodSync(folder, 0o755);
  const write = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };

  function certificate(name: string, issuer?: { cert: string; key: string }, altNames = 'IP:127.0.0.1') {
    const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
    const made = [
      '-newkey',
      'ec',
      '-pkeyopt',
      'ec_paramgen_curve:P-256',
      '-nodes',
      '-days',
      '2',
      '-subj',
      `/CN=${name}`,
    ];
    const extensions = [`subjectAltName=${altNames}`, 'basicConstraints=CA:FALSE'].flatMap((line) => ['-addext', line]);
    const signed = issuer ? ['-CA', issuer.cert, '-CAkey', issuer.key, ...extensions] : [];
    execFileSync(openssl, ['req', '-x509', ...made, ...signed, '-out', cert, '-keyout', key], { stdio: 'pipe' });
    chmodSync(key, 0o644);
    return { cert, key };
  }

  function mosquittoPasswords(user: string, password: string) {
    const path = write('passwords', `${user}:${password}\n`);
    execFileSync(needProgram('mosquitto_passwd', context), ['-U', path], { stdio: 'pipe' });
    chmodSync(path, 0o644);
    return path;
  }

  /** An operator with one account, as lines for nats-server's config, and a way to issue its users' creds files. */
  function natsOperator() {
    const [operator, account] = [nkeys.createOperator(), nkeys.createAccount()];
    const limits = { subs: -1, data: -1, payload: -1 };
    const accountJwt = signJwt(operator, account, {
      type: 'account',
      limits: { ...limits, conn: -1, wildcards: true },
    });
    return {
      config: [
        `operator: "${write('operator.jwt', signJwt(operator, operator, { type: 'operator' }))}"`,
        'resolver: MEMORY',
        `resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`,
      ].join('\n'),
      user(name: string, { isForged = false, permissions = {} } = {}) {
        const user = nkeys.createUser();
        const jwt = signJwt(isForged ? nkeys.createAccount() : account, user, {
          type: 'user',
          ...limits,
          ...permissions,
        });
        const block = (kind: string, text: string) => `-----BEGIN ${kind}-----\n${text}\n------END ${kind}------\n`;
        const seed = block('USER NKEY SEED', new TextDecoder().decode(user.getSeed()));
        return write(`${name}.creds`, `${block('NATS USER JWT', jwt)}\n**** Keep the seed secret. ****\n\n${seed}`);
      },
    };
  }

  return { folder, write, certificate, mosquittoPasswords, natsOperator };
}

type KeyPair = ReturnType<typeof nkeys.createUser>;

function signJwt(issuer: KeyPair, subject: KeyPair, nats: object): string {
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const sub = subject.getPublicKey();
  const jti = createHash('sha256').update(sub).digest('hex');
  const claims = {
    jti,
    iat: Math.floor(Date.now() / 1000),
    iss: issuer.getPublicKey(),
    sub,
    nats: { ...nats, version: 2 },
  };
  const signed = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}
