package vectors

import (
	"math"

	"github.com/cometbft/cometbft/types"
)

func (g *generator) members(count int, maxPower int64, mixKeys bool) []*types.Validator {
	return times(count, func(i int) *types.Validator {
		return types.NewValidator(g.key(mixKeys && i%2 == 1).PubKey(), 1+g.Int63n(maxPower))
	})
}

func encodeUpdates(validators []*types.Validator) []Hex {
	return times(len(validators), func(i int) Hex {
		update := types.TM2PB.ValidatorUpdate(validators[i])
		return encode(&update)
	})
}

func newSet(members []*types.Validator) (*types.ValidatorSet, ValidatorSet) {
	set := types.NewValidatorSet(members)
	return set, ValidatorSet{encodeUpdates(members), encode(must(set.ToProto())), set.Hash(), set.TotalVotingPower()}
}

func (g *generator) validatorSetVector(index int) ValidatorSet {
	_, vector := newSet(g.members(1+index, pick[int64](g, 1, 5, 1<<50), index%2 == 0))
	return vector
}

func (g *generator) rotation(name string, maxPower int64) Rotation {
	set, initial := newSet(g.members(4, maxPower, true))
	return Rotation{name, initial, times(1000, func(int) Step {
		changes := g.changes(set, maxPower)
		step := Step{Changes: encodeUpdates(changes), Increment: pick(g, 1, 1, 1, 2, 1+g.Int31n(50))}
		step.Error = verdict(set.UpdateWithChangeSet(changes))
		set.IncrementProposerPriority(step.Increment)
		step.Proposer, step.Hash = Hex(set.GetProposer().Address), set.Hash()
		for _, member := range set.Validators {
			step.Validators = append(step.Validators, Member{Hex(member.Address), member.VotingPower, member.ProposerPriority})
		}
		return step
	})}
}

// changes swings powers between 1 and maxPower, since a fall in the total forces rescaling.
func (g *generator) changes(set *types.ValidatorSet, maxPower int64) (changes []*types.Validator) {
	if g.oneIn(2) {
		return nil
	}
	if g.oneIn(6) {
		return g.doubtfulChanges(set)
	}
	power := func() int64 { return pick(g, 1, 1+g.Int63n(min(maxPower, 100)), 1+g.Int63n(maxPower), maxPower) }
	for _, member := range set.Validators {
		if g.oneIn(3) {
			changes = append(changes, types.NewValidator(member.PubKey, pick(g, 0, power(), power())))
		}
	}
	for range g.Intn(3) {
		changes = append(changes, types.NewValidator(g.key(g.oneIn(8)).PubKey(), power()))
	}
	g.Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
	return changes
}

// doubtfulChanges are illegal, or only just legal.
func (g *generator) doubtfulChanges(set *types.ValidatorSet) []*types.Validator {
	type list = []*types.Validator
	change := types.NewValidator
	member, stranger := pick(g, set.Validators...).PubKey, g.key(false).PubKey()
	removeAll := times(set.Size(), func(i int) *types.Validator { return change(set.Validators[i].PubKey, 0) })
	room := types.MaxTotalVotingPower - set.TotalVotingPower()
	choices := []list{
		{change(member, 5), change(member, 6)},
		{change(stranger, 5), change(member, -1)},
		{change(member, 5), change(stranger, 0)},
		{change(stranger, room+1)},
		{change(member, math.MaxInt64)},
		removeAll,
		append(list{change(stranger, 2)}, removeAll...),
	}
	// Filling a set to the limit would drown out small powers for many steps.
	if room < types.MaxTotalVotingPower/4*3 {
		choices = append(choices, list{change(stranger, room)}, list{change(stranger, room+1), change(member, 0)})
	}
	return pick(g, choices...)
}
