// What a player's `World` does when a host says that it has no character.
import { EarshotError } from '../../base/errors.js';
import type { Client } from '../pubsub/client.js';
import type { Presence } from './presence.js';

/** `emit` returns whether anyone was listening. */
export function stopPlaying(
  client: Client,
  presence: Presence,
  [kind, code, message]: readonly unknown[],
  emit: (name: 'replaced' | 'refused', error?: EarshotError) => boolean,
): void {
  // In a later turn: `join` may have resolved only just now, and the game must have its chance to listen.
  client.clock.after(0, () => {
    if (presence.role !== 'player' || client.status === 'closed') return;
    presence.role = 'spectator';
    const error = new EarshotError(String(code), String(message));
    if (kind === 'replaced') emit(kind);
    else if (!emit('refused', error)) client.report(error);
  });
}
