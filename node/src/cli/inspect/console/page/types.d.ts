// What the console's server answers. Times are nanoseconds.

interface NodeName {
  id: string;
  moniker: string;
  chain_id: string;
}
interface Why {
  cause: string;
  summary: string;
  details: string[];
}
interface Heading {
  name: NodeName;
  address: string | null;
  why: Why;
  trouble: string | null;
}
interface Voter {
  address: string;
  power: number;
}
interface Facts {
  height: number;
  round: number;
  step: string;
  validators: Voter[];
  peer_heights: number[];
}
interface Edge {
  from: string;
  to: string;
  per_second: number;
}

interface Actor {
  name: string;
  supervisors: string[];
  state: string;
  restarts: number;
  depth: number;
  dropped: number;
  last_fault: string | null;
}

interface Height {
  height: number;
  round: number;
  proposer: string | null;
  passed_over: string[];
  began: number;
  committed: number | null;
  votes: Record<string, (boolean | null)[]>;
}

interface State {
  nodes: Heading[];
  is_recording: boolean;
  consensus: Facts | null;
  actors: Actor[];
  traffic: Edge[];
  heights: Height[];
}

interface Step {
  node: number;
  parent: number | null;
  link: "cause" | "wire" | "held" | null;
  from: string;
  to: string;
  kind: string;
  queued: number;
  started: number;
  took: number;
}

interface HeightTrace {
  height: number;
  nodes: NodeName[];
  is_committed: boolean;
  flow: Step[];
  critical_path: Step[];
  shares: { node: number; party: string; nanos: number }[];
  blame: string | null;
}

interface TxTrace {
  hash: string;
  nodes: NodeName[];
  height: number | null;
  steps: Step[];
}
interface Refusal {
  error: string;
}
