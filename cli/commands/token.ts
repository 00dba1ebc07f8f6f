// `earshot token`: signs a token for brokers that check them.
import type { Command } from 'commander';
import { checkObject, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { checkNotGuest } from '../../broker/access/guest-names.js';
import type { AuthOptions, Grants } from '../../broker/index.js';
import { checkName } from '../../protocol/codec/text.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { optional, parameter, whole } from '../../tooling/parameters.js';
import { addExamples, addFlags } from '../flags.js';
import type { CliSession } from '../session.js';
import { parseValue } from '../words.js';

interface TokenFlags {
  grants?: string;
  admin?: boolean;
  seconds: number;
  config?: string;
  secret?: string;
  issuer?: string;
  audience?: string;
}

const TEN_YEARS_S = 315_360_000;

export function addToken(program: Command, session: CliSession): void {
  const command = program
    .command('token')
    .description('sign a token for brokers with auth.secrets')
    .argument('<user>', "the token's sub")
    .option('--admin', 'grant everything');
  addFlags(command, {
    grants: optional('json', 'the earshot claim', String),
    seconds: parameter('s', 'how long it lasts', whole(1, TEN_YEARS_S), 3600),
    config: optional('file', "take the first secret, issuer and audience of this config's auth", String),
    secret: optional('text', 'the secret (default: $EARSHOT_SECRET, which other users cannot see)', String),
    issuer: optional('name', "the token's iss", String),
    audience: optional('name', "the token's aud", String),
  });
  addExamples(command, [
    'token ops --admin --config earshot.yaml',
    `token ann --grants '{"subscribe":[{"topic":"news/*"}]}' --seconds 600`,
    `token ann --grants '{"publish":[{"topic":"vans","key":"{user}","props":["load"]}]}'`,
  ]);
  command.action((user: string, flags: TokenFlags) => token(session, user, flags));
}

async function token({ scope, output }: CliSession, user: string, flags: TokenFlags): Promise<void> {
  const sub = checkNotGuest(checkName(user, 'user', DEFAULT_LIMITS), 'user', 'invalid-argument');
  const earshot = await grantsOf(flags);
  const auth = flags.config === undefined ? undefined : await scope.wait(authIn(flags.config));
  const secret = flags.secret ?? (auth ? auth.secrets?.[0] : process.env.EARSHOT_SECRET);
  if (!secret)
    throw auth
      ? invalid('--config', `${show(flags.config)} has no auth.secrets to sign with; add them, or give --secret`)
      : invalid('secret', 'set EARSHOT_SECRET, or add --secret, or --config with a file that has auth.secrets');
  const [iss] = [flags.issuer ?? auth?.issuer].flat();
  const [aud] = [flags.audience ?? auth?.audience].flat();
  const claims = { sub, exp: Math.ceil(Date.now() / 1000) + flags.seconds, iss, aud, earshot };
  const { signToken } = await import('../../broker/access/sign-token.js');
  const signed = signToken(claims, secret);
  output.result({ token: signed, claims }, signed);
}

/** Checked as a broker would, so that a slip is told now. */
async function grantsOf({ grants, admin }: TokenFlags): Promise<Grants> {
  if ((grants !== undefined) === (admin === true)) throw invalid('token', 'give either --grants or --admin');
  if (grants === undefined) return { admin };
  const claim = checkObject(parseValue(grants, '--grants'), '--grants');
  const { parseGrants } = await import('../../broker/access/grants.js');
  parseGrants(claim, '--grants', 'invalid-argument');
  return claim;
}

async function authIn(path: string): Promise<AuthOptions> {
  const [{ readConfig }, { optionsFrom }] = await Promise.all([
    import('../config/file.js'),
    import('../config/options.js'),
  ]);
  // The machine that signs tokens need not have the brokers' other variables, maps or modules.
  return optionsFrom({}, await readConfig(path, process.env, 'auth')).auth ?? {};
}
