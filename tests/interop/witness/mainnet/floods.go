package main

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	cstypes "github.com/cometbft/cometbft/consensus/types"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/libs/bits"
	"github.com/cometbft/cometbft/libs/protoio"
	"github.com/cometbft/cometbft/proto/tendermint/blocksync"
	consensus "github.com/cometbft/cometbft/proto/tendermint/consensus"
	p2pproto "github.com/cometbft/cometbft/proto/tendermint/p2p"
	"github.com/cometbft/cometbft/proto/tendermint/statesync"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

const (
	packetBytes = 1024
	writeBytes  = 64 * 1024
	// CometBFT's own pause before it dials a peer again.
	redialPause = 5 * time.Second
	// Floods begin once the node has a block to serve, and an offence to be told of.
	firstFloodedHeight = 3
)

// target is what floods are made from: the height under way.
type target struct {
	*chain
	proposed
	prevote, conflicting *types.Vote
	evidence             types.Evidence
}

// makers gives, for each kind of flood, the message that it repeats. None breaks a rule of the protocol.
var makers = map[string]func(target) message{
	"has-vote": func(t target) message { return hasVoteMessage(t.height(), cmtproto.PrevoteType, 0) },
	"step":     func(t target) message { return stepMessage(t.height(), cstypes.RoundStepPropose) },
	"vote":     func(t target) message { return voteMessage(t.prevote) },
	"conflict": func(t target) message { return voteMessage(t.conflicting) },
	"part":     func(t target) message { return t.partMessage(0) },
	"proposal": func(t target) message {
		outOfTurn := *t.proposal
		outOfTurn.Signature = t.prevote.Signature
		return proposalMessage(&outOfTurn)
	},
	"majority": func(t target) message {
		claim := &consensus.VoteSetMaj23{Height: t.height(), Type: cmtproto.PrevoteType, BlockID: t.proposal.BlockID.ToProto()}
		return encode(stateChannel, claim)
	},
	"no-parts": func(t target) message { return partListMessage(t.height(), t.parts.Header(), false) },
	"no-votes": func(t target) message {
		return encode(voteBitsChannel, &consensus.VoteSetBits{
			Height: t.height(), Type: cmtproto.PrevoteType, BlockID: t.proposal.BlockID.ToProto(),
			Votes: *bits.NewBitArray(t.validators).ToProto(),
		})
	},
	"tx": func(t target) message { return txMessage(t.block.Txs[0]) },
	"evidence": func(t target) message {
		list := cmtproto.EvidenceList{Evidence: []cmtproto.Evidence{*must(types.EvidenceToProto(t.evidence))}}
		return message{evidenceChannel, must(list.Marshal())}
	},
	"addresses": func(target) message { return encode(pexChannel, &p2pproto.PexRequest{}) },
	"block":     func(target) message { return encode(blockChannel, &blocksync.BlockRequest{Height: 1}) },
	"status":    func(target) message { return encode(blockChannel, &blocksync.StatusRequest{}) },
	"snapshots": func(target) message { return encode(snapshotChannel, &statesync.SnapshotsRequest{}) },
	"chunk":     func(target) message { return encode(chunkChannel, &statesync.ChunkRequest{Height: 1}) },
}

func floodKinds() []string {
	return slices.Sorted(maps.Keys(makers))
}

type floods struct {
	options
	// By kind, the packets that are written again and again.
	packets  map[string]*atomic.Pointer[[]byte]
	evidence types.Evidence
	dropped  atomic.Int64
}

func newFloods(o options) *floods {
	f := &floods{options: o, packets: map[string]*atomic.Pointer[[]byte]{}}
	for _, kind := range strings.FieldsFunc(o.floods, func(r rune) bool { return r == ',' }) {
		if makers[kind] == nil {
			check(fmt.Errorf("there is no flood of the kind %q: see -help", kind))
		}
		f.packets[kind] = new(atomic.Pointer[[]byte])
	}
	return f
}

func appendPackets(out []byte, m message) []byte {
	for rest := m.bytes; len(rest) > 0; {
		piece := &p2pproto.PacketMsg{ChannelID: int32(m.channel), Data: rest[:min(len(rest), packetBytes)]}
		rest = rest[len(piece.Data):]
		piece.EOF = len(rest) == 0
		out = append(out, must(protoio.MarshalDelimited(&p2pproto.Packet{Sum: &p2pproto.Packet_PacketMsg{PacketMsg: piece}}))...)
	}
	return out
}

// aim turns the floods on the height that is about to be played.
func (f *floods) aim(c *chain, p proposed, prevote *types.Vote) {
	t := target{c, p, prevote, c.vote(0, cmtproto.PrevoteType, types.BlockID{}), f.evidence}
	if f.evidence == nil {
		f.evidence = must(types.NewDuplicateVoteEvidence(t.prevote, t.conflicting, p.block.Time, c.state.Validators))
	}
	if c.height() < firstFloodedHeight {
		return
	}
	for kind, shared := range f.packets {
		one := appendPackets(nil, makers[kind](t))
		all := appendPackets(nil, stepMessage(c.height(), cstypes.RoundStepPropose))
		all = append(all, bytes.Repeat(one, 1+writeBytes/len(one))...)
		if shared.Swap(&all) == nil {
			for range f.each {
				go f.flood(shared)
			}
		}
	}
}

// flood writes at the default receive rate, and comes back whenever it is dropped. It writes packets that are
// ready, since making each message anew would take the cores from the node.
func (f *floods) flood(packets *atomic.Pointer[[]byte]) {
	key, channels := ed25519.GenPrivKey(), append(slices.Collect(maps.Keys(priorities)), pexChannel)
	for wasDropped := false; ; time.Sleep(redialPause) {
		socket := must(net.Dial("tcp", f.node))
		check(socket.(*net.TCPConn).SetWriteBuffer(writeBytes))
		secret, err := shakeHands(socket, key, channels)
		go func() { _, _ = io.Copy(io.Discard, socket) }()
		for next := time.Now(); err == nil; time.Sleep(time.Until(next)) {
			written := *packets.Load()
			next = time.Now().Add(time.Duration(len(written)) * time.Second / defaultRate)
			_, err = secret.Write(written)
		}
		socket.Close()
		if !wasDropped {
			wasDropped = true
			f.dropped.Add(1)
		}
	}
}
