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
  address: string;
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
  is_signed: boolean | null;
}

interface State {
  nodes: Heading[];
  names: Record<string, string>;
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

interface Gap {
  words: string;
}

interface HeightTrace {
  height: number;
  nodes: NodeName[];
  is_committed: boolean;
  flow: Step[];
  critical_path: Step[];
  shares: { node: number; party: string; nanos: number }[];
  blame: string | null;
  gaps: Gap[];
  is_path_only: boolean;
}

interface TxTrace {
  hash: string;
  nodes: NodeName[];
  height: number | null;
  steps: Step[];
  gaps: Gap[];
}
interface Refusal {
  error: string;
}

/** Each pair is the prevote's and the precommit's. */
interface VoteRow {
  address: string;
  votes: (boolean | null)[];
  came: (number | null)[];
  through: (string | null)[];
  is_in_chain: boolean | null;
}

interface Explanation {
  cause: string;
  summary: string;
  details: string[];
  is_signed: boolean | null;
  address: string | null;
  began: number | null;
  quorums: (number | null)[];
  votes: VoteRow[];
}

interface Report {
  range: number[] | null;
  heights: number;
  signed: number;
  missed: number;
  proposed: number;
  missed_by_cause: Record<string, [number, number[]]>;
  lost_by_cause: Record<string, [number, number[]]>;
  slowest: { height: number; took: number; round: number; cause: string }[];
  peers: { id: string; moniker: string; first_votes: number; first_blocks: number; repeats: number }[];
  validators: { address: string; missed: number; seen: number; late: number; mean_delay: number }[];
}

/** What a validator is called, if anything. */
type Namer = (address: string) => string | undefined;
