import { EarshotError } from '../base/errors.js';
import { type Reader, Writer } from './codec/bytes.js';
import { malformed } from './codec/malformed.js';
import { Feature, OLDEST_VERSION, PROTOCOL_VERSION, SECRET_BYTES, Up } from './messages.js';

/** The first message of a connection. */
export interface Hello {
  readonly version: number;
  readonly secret: Uint8Array;
  /** Rises with each hello, so that brokers can tell which of a node's attachments is the latest. */
  readonly incarnation: number;
  /** The session that the node had last, or empty; and the number of the last delivery that it got there. */
  readonly session: string;
  readonly received: number;
  /** That session's broker is draining, and has redirected the node here. */
  readonly isSent: boolean;
  /** A JWT, or empty. */
  readonly token: string;
  /** The bits of `Feature`, from the Features that follows in the same frame, or 0 if none does. */
  readonly features: number;
  /** From any User that follows in turn: the name that the node gives itself, and a guest's secret. */
  readonly user?: string;
  readonly guest?: string;
}

const MAX_SESSION_LENGTH = 128;

/** Asks for every feature there is. */
export function writeHello(hello: Omit<Hello, 'version' | 'features'>): Uint8Array {
  const { secret, incarnation, session, received, isSent, token, user, guest } = hello;
  const writer = new Writer().byte(Up.Hello).uint(PROTOCOL_VERSION).blob(secret);
  writer.uint(incarnation).text(session).uint(received).byte(Number(isSent)).text(token);
  writer.byte(Up.Features).uint(Feature.All);
  if (user !== undefined) writer.byte(Up.User).byte(0).text(user);
  if (guest !== undefined) writer.byte(Up.User).byte(1).text(guest);
  return writer.copy();
}

export function readHello(reader: Reader): Hello {
  if (reader.byte() !== Up.Hello) throw malformed('the first message is not a hello');
  const version = reader.uint();
  if (version < OLDEST_VERSION || version > PROTOCOL_VERSION) {
    const message = `the node speaks protocol version ${version} and the broker ${PROTOCOL_VERSION}; upgrade the older`;
    throw new EarshotError('protocol-mismatch', message);
  }
  const secret = reader.blob();
  if (secret.length !== SECRET_BYTES) throw malformed(`the secret is not ${SECRET_BYTES} bytes`);
  if (version === 1)
    return { version, secret, incarnation: 0, session: '', received: 0, isSent: false, token: '', features: 0 };
  const [incarnation, session, received] = [reader.uint(), reader.text(), reader.uint()];
  if (session.length > MAX_SESSION_LENGTH) throw malformed('the name of the session is too long');
  const [isSent, token] = [reader.byte() !== 0, reader.text()];
  const features = takesOp(reader, Up.Features) ? reader.uint() : 0;
  const stated: { user?: string; guest?: string } = {};
  for (let count = 0; count < 2 && takesOp(reader, Up.User); count++)
    stated[reader.byte() === 0 ? 'user' : 'guest'] = reader.text();
  return { version, secret, incarnation, session, received, isSent, token, features, ...stated };
}

/** Reads the next op only if it is this one. */
function takesOp(reader: Reader, op: Up): boolean {
  return !reader.done && reader.bytes[reader.at] === op && reader.byte() === op;
}
