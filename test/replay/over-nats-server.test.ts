import { replayEveryTraceOver } from './every-trace.js';

replayEveryTraceOver('nats-server');
