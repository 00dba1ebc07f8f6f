// A call as it is handed to the code that sends it.
import type { CallAddress } from './address.js';

export interface CallRequest {
  readonly to: CallAddress;
  readonly type: string;
  readonly name: string;
  readonly args: Uint8Array;
  /** Whether the caller's replica still shows the object at an owner before that generation. */
  isBehind?(generation: number): boolean;
  /** Called, before the call rejects, if it has not run and never will, since the object is not at that address. */
  missed?(): void;
  /** It is answered only if it is refused. */
  readonly isSend?: boolean;
}

export type CallContent = Pick<CallRequest, 'name' | 'args'>;

/** As much of `Calls` as calls by id need. */
export interface Caller {
  /** Hears that an object is no longer where it was located. */
  onStale: ((id: unknown) => void) | undefined;
  /** `see` returns the newest address of the object that its owners have given, if any. Calls then go there. */
  readonly journal: { see(address: CallAddress): CallAddress | undefined } | undefined;
  call(request: CallRequest, timeoutMs: number): Promise<unknown>;
}
