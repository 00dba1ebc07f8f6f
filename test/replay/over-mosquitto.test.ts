import { replayEveryTraceOver } from './every-trace.js';

replayEveryTraceOver('mosquitto');
