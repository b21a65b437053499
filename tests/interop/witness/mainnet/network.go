package main

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	cstypes "github.com/cometbft/cometbft/consensus/types"
	consensus "github.com/cometbft/cometbft/proto/tendermint/consensus"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

const (
	// Each vote, part and transaction comes by so many peers.
	ways     = 3
	wave     = 200 * time.Millisecond
	slowRate = 50_000
	// What a connection carries at once, before its rate holds it back.
	burstBytes = defaultRate / 10
)

// figures is what one height cost. Processor time and bytes are totals since the start.
type figures struct {
	ProcessorMs, ResidentMB float64
	BytesSent               int64
	// Of the honest peers' messages to the node.
	Messages int
	// From when the whole block, or the prevote that makes the quorum, has left a peer until the node's vote is here.
	PrevoteMs, PrecommitMs float64
	MissedVotes            int
	FloodersDropped        int64
}

type ownVote struct {
	vote *types.Vote
	came int64
}

type ballot struct {
	height int64
	kind   cmtproto.SignedMsgType
}

type network struct {
	*chain
	random *rand.Rand
	// The first options.peers of them carry messages. All tell the node of their steps and votes.
	all       []*peer
	bytesSent atomic.Int64
	ownVotes  sync.Map
	nextTxs   types.Txs
	history   []types.PartSetHeader
	floods    *floods
	laggard   chan struct{}
	timeline
}

// timeline is what happens in one height, by the time since its proposal.
type timeline struct {
	events   []event
	messages int
}

type event struct {
	at    time.Duration
	peer  *peer
	sent  message
	watch watch
}

func (t *timeline) add(at time.Duration, p *peer, sent message) *event {
	t.events = append(t.events, event{at: at, peer: p, sent: sent})
	return &t.events[len(t.events)-1]
}

func (t *timeline) play(start time.Time) {
	slices.SortStableFunc(t.events, func(a, b event) int { return int(a.at - b.at) })
	for _, e := range t.events {
		if wait := time.Until(start.Add(e.at)); wait > 0 {
			time.Sleep(wait + time.Millisecond)
		}
		if e.watch.left != nil {
			e.peer.watchFor(e.watch.mark, e.watch.left)
		}
		e.peer.send(e.sent)
	}
	t.messages += len(t.events)
	t.events = t.events[:0]
}

func join(o options) *network {
	n := &network{chain: newChain(o), random: rand.New(rand.NewPCG(1, 1))}
	address := n.nodeAddress()
	hear := func(m message) {
		var heard consensus.Message
		if m.channel == voteChannel && bytes.Contains(m.bytes, address) {
			check(heard.Unmarshal(m.bytes))
			vote := must(types.VoteFromProto(heard.GetVote().Vote))
			n.ownVotes.LoadOrStore(ballot{vote.Height, vote.Type}, ownVote{vote, time.Now().UnixNano()})
		}
	}
	for range o.peers {
		n.all = append(n.all, connect(o.node, defaultRate, &n.bytesSent, hear))
	}
	for range o.slow {
		n.all = append(n.all, connect(o.node, slowRate, new(atomic.Int64), hear))
	}
	if o.stragglers {
		n.all = append(n.all, connect(o.node, defaultRate, new(atomic.Int64), hear))
	}
	for _, p := range n.all {
		p.send(stepMessage(1, cstypes.RoundStepNewHeight))
	}
	n.nextTxs, n.floods = n.newTxs(), newFloods(o)
	return n
}

func (n *network) within(span time.Duration) time.Duration {
	return time.Duration(n.random.Int64N(int64(span)))
}

// aLittleLater is how long a peer takes to hear of something elsewhere, and to tell of it.
func (n *network) aLittleLater() time.Duration {
	return 5*time.Millisecond + n.within(45*time.Millisecond)
}

// spread has several peers bring the same messages, the first of them at once. It gives when each does.
func (n *network) spread(at time.Duration, last watch, messages ...message) map[*peer]time.Duration {
	carriers := map[*peer]time.Duration{}
	for way, place := range n.random.Perm(n.peers)[:ways] {
		p := n.all[place]
		carriers[p] = at + time.Duration(way)*n.within(20*time.Millisecond)
		for _, m := range messages {
			n.add(carriers[p], p, m)
		}
		n.events[len(n.events)-1].watch = last
	}
	return carriers
}

// planBlock gives the time that the block takes to cross a connection.
func (n *network) planBlock(p proposed, left *moment) time.Duration {
	messages := []message{proposalMessage(p.proposal)}
	for index := range int(p.parts.Total()) {
		messages = append(messages, p.partMessage(index))
	}
	// The last part's own hash is near its end, behind a key that sets it apart from the hashes in other proofs.
	mark := append([]byte{0x1a, 0x20}, p.parts.GetPart(int(p.parts.Total()) - 1).Proof.LeafHash[:4]...)
	if n.height() == int64(n.lateBlock) {
		n.spread(2*wave+time.Second, watch{mark, left}, messages...)
		messages = messages[:1]
	}
	carriers := n.spread(0, watch{mark, left}, messages...)
	transfer := time.Duration(max(0, p.parts.ByteSize()-burstBytes)) * time.Second / defaultRate
	for _, peer := range n.all {
		has, isCarrier := carriers[peer]
		if !isCarrier {
			has = transfer + n.within(100*time.Millisecond)
		}
		n.add(-n.aLittleLater(), peer, stepMessage(n.height(), cstypes.RoundStepPropose))
		n.add(has, peer, stepMessage(n.height(), cstypes.RoundStepPrevote))
	}
	return transfer
}

// planWave gives the votes, when each has left a peer, and the planned time of the quorum.
func (n *network) planWave(start time.Duration, kind cmtproto.SignedMsgType, id types.BlockID) ([]*types.Vote, []moment, time.Duration) {
	votes, left, times := make([]*types.Vote, len(n.keys)), make([]moment, len(n.keys)), make([]time.Duration, len(n.keys)-n.absent)
	for place := range times {
		votes[place], times[place] = n.vote(place, kind, id), start+n.within(wave)
		n.spread(times[place], watch{votes[place].Signature[:6], &left[place]}, voteMessage(votes[place]))
		report := hasVoteMessage(n.height(), kind, place)
		for _, p := range n.all {
			n.add(times[place]+n.aLittleLater(), p, report)
		}
	}
	slices.Sort(times)
	return votes, left, times[n.quorum()-1]
}

func (n *network) playHeight() figures {
	height, p := n.height(), n.propose(n.nextTxs)
	id, start := p.proposal.BlockID, time.Now().Add(n.pause-100*time.Millisecond)
	var blockLeft moment
	transfer := n.planBlock(p, &blockLeft)
	prevotes, prevotesLeft, polka := n.planWave(transfer+50*time.Millisecond, cmtproto.PrevoteType, id)
	precommits, _, decision := n.planWave(polka+30*time.Millisecond, cmtproto.PrecommitType, id)
	for _, peer := range n.all {
		lag := n.aLittleLater()
		n.add(polka+lag, peer, partListMessage(height, id.PartSetHeader, true))
		n.add(polka+lag, peer, stepMessage(height, cstypes.RoundStepPrecommit))
		n.add(decision+lag, peer, stepMessage(height, cstypes.RoundStepCommit))
		n.add(decision+lag+10*time.Millisecond, peer, stepMessage(height+1, cstypes.RoundStepNewHeight))
	}
	if n.nextTxs = n.newTxs(); n.mempool {
		before := n.pause - 150*time.Millisecond
		for _, tx := range n.nextTxs {
			n.spread(n.within(before+decision)-before, watch{}, txMessage(tx))
		}
	}
	n.floods.aim(n.chain, p, prevotes[0])
	waitFor("the node to reach the next height", func() bool {
		return !slices.ContainsFunc(n.all[:n.peers], func(p *peer) bool { return p.nodeHeight.Load() < height })
	})
	// A node that was late gets its whole pause.
	if earliest := time.Now().Add(n.pause - 200*time.Millisecond); start.Before(earliest) {
		start = earliest
	}
	n.straggle()
	n.play(start)

	result := figures{BytesSent: n.bytesSent.Load(), Messages: n.messages, FloodersDropped: n.floods.dropped.Load()}
	result.ProcessorMs, result.ResidentMB = usage(n.pid)
	_, result.PrevoteMs = n.takeOwnVote(cmtproto.PrevoteType, id, blockLeft.Load(), &result)
	own, precommitMs := n.takeOwnVote(cmtproto.PrecommitType, id, earliest(prevotesLeft, n.quorum()), &result)
	result.PrecommitMs = precommitMs
	n.history = append(n.history, id.PartSetHeader)
	n.commit(p, append(precommits, own))
	return result
}

// earliest gives the time by which count of the moments had come.
func earliest(moments []moment, count int) int64 {
	var times []int64
	for place := range moments {
		if time := moments[place].Load(); time != 0 {
			times = append(times, time)
		}
	}
	slices.Sort(times)
	return times[min(count, len(times))-1]
}

// takeOwnVote gives the node's vote for the block and how long after since it came, or counts it as missed.
func (n *network) takeOwnVote(kind cmtproto.SignedMsgType, id types.BlockID, since int64, result *figures) (*types.Vote, float64) {
	found, _ := n.ownVotes.Load(ballot{n.height(), kind})
	n.ownVotes.Delete(ballot{n.height() - 2, kind})
	own, has := found.(ownVote)
	if !has || !own.vote.BlockID.Equals(id) {
		result.MissedVotes++
		return nil, 0
	}
	return own.vote, float64(own.came-since) / 1e6
}
