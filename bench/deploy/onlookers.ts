import { RANGE, STEP_MS } from '../../tooling/bots/load.js';
import { joinInBatches } from '../../tooling/bots/players.js';
import { type EngineChoice, enginesFor } from '../../tooling/engine-choice.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { join } from '../peers/servers/earshot.js';

/** Players that follow their avatars and then discard what they are sent, since one process cannot decode for thousands. */
export async function joinOnlookers(
  scope: Scope,
  url: string,
  engine: EngineChoice | undefined,
  count: number,
  progress: Progress,
): Promise<void> {
  async function joinOne(): Promise<void> {
    const { node, world, discard } = await join(Number(new URL(url).port), enginesFor(engine));
    scope.onClose(() => void node.close());
    const view = world.view({ follow: node.id, range: RANGE });
    while (!view.objects.has(node.id)) await scope.sleep(STEP_MS / 4);
    if (world.engine === 'cached') discard();
  }
  await joinInBatches(scope, 'players to get their avatars', count, joinOne, progress);
}
