import { describe } from 'vitest';
import { V2_NAMES, v2Flow } from '../chains/flows.js';
import { testLoss } from '../chains/loss.js';

describe.for(V2_NAMES)('%s', ([, profile]) => testLoss((...rest) => v2Flow(profile, ...rest)));
