package vectors

import (
	"bytes"
	"crypto/sha512"
	"fmt"
	"math/big"
	"slices"

	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/crypto/secp256k1"
	dcrd "github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

var fieldPrime = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 255), big.NewInt(19))

func judge(name string, key crypto.PubKey, message, signature []byte) Signature {
	return Signature{name, encodeKey(key), message, signature, key.VerifySignature(message, signature)}
}

func littleEndian(number *big.Int) []byte {
	data := number.FillBytes(make([]byte, 32))
	slices.Reverse(data)
	return data
}

func fromLittleEndian(data []byte) *big.Int {
	data = slices.Clone(data)
	slices.Reverse(data)
	return new(big.Int).SetBytes(data)
}

// smallOrderEncodings lists the 8 canonical and 6 other encodings of the torsion points.
func smallOrderEncodings() [][]byte {
	var encodings [][]byte
	for _, point := range curve.EIGHT_TORSION {
		y := fromLittleEndian(must(point.MarshalBinary()))
		for y.SetBit(y, 255, 0); y.BitLen() <= 255; y.Add(y, fieldPrime) {
			encodings = append(encodings, littleEndian(y), littleEndian(new(big.Int).SetBit(y, 255, 1)))
		}
	}
	slices.SortFunc(encodings, bytes.Compare)
	return slices.CompactFunc(encodings, bytes.Equal)
}

// signWithTorsion signs honestly, but adds points of small order to the key and to R.
func (g *generator) signWithTorsion(keyTorsion, nonceTorsion int) Signature {
	point := func(torsion int) (*scalar.Scalar, []byte) {
		secret := must(scalar.NewFromBytesModOrderWide(g.bytes(64)))
		public := curve.NewEdwardsPoint().MulBasepoint(curve.ED25519_BASEPOINT_TABLE, secret)
		return secret, must(public.Add(public, curve.EIGHT_TORSION[torsion]).MarshalBinary())
	}
	secret, key := point(keyTorsion)
	nonce, r := point(nonceTorsion)
	message := g.bytes(20)
	digest := sha512.Sum512(slices.Concat(r, key, message))
	s := must(scalar.NewFromBytesModOrderWide(digest[:]))
	s.Add(s.Mul(s, secret), nonce)
	name := fmt.Sprintf("ed25519 mixed order %d, %d", keyTorsion, nonceTorsion)
	return judge(name, ed25519.PubKey(key), message, slices.Concat(r, must(s.MarshalBinary())))
}

func (g *generator) ed25519Cases() []Signature {
	key, message := g.key(false), g.bytes(40)
	public, good := key.PubKey(), must(key.Sign(message))
	minusOne := scalar.New().Neg(scalar.One())
	order := new(big.Int).Add(fromLittleEndian(must(minusOne.MarshalBinary())), big.NewInt(1))
	unreduced := littleEndian(order.Add(order, fromLittleEndian(good[32:])))
	offCurve := littleEndian(big.NewInt(2))
	cases := append(commonCases(key, message),
		judge("ed25519 unreduced S", public, message, slices.Concat(good[:32], unreduced)),
		judge("ed25519 R off the curve", public, message, slices.Concat(offCurve, good[32:])),
		judge("ed25519 key off the curve", ed25519.PubKey(offCurve), message, good),
	)
	small := smallOrderEncodings()
	for i, a := range small {
		for j, r := range small {
			name := fmt.Sprintf("ed25519 small order %d, %d", i, j)
			cases = append(cases, judge(name, ed25519.PubKey(a), message, slices.Concat(r, make([]byte, 32))))
		}
		name := fmt.Sprintf("ed25519 small order %d, S of 1", i)
		cases = append(cases, judge(name, ed25519.PubKey(a), message, slices.Concat(a, littleEndian(big.NewInt(1)))))
	}
	return append(cases, times(64, func(i int) Signature { return g.signWithTorsion(i/8, i%8) })...)
}

func (g *generator) secp256k1Cases() (cases []Signature) {
	for range 4 {
		key, message := g.key(true), g.bytes(40)
		good := must(key.Sign(message))
		highS := new(big.Int).Sub(dcrd.Params().N, new(big.Int).SetBytes(good[32:])).FillBytes(make([]byte, 32))
		badPrefix := secp256k1.PubKey(slices.Concat([]byte{5}, key.PubKey().Bytes()[1:]))
		cases = append(append(cases, commonCases(key, message)...),
			judge("secp256k1 high S", key.PubKey(), message, slices.Concat(good[:32], highS)),
			judge("secp256k1 key with a bad prefix", badPrefix, message, good),
		)
	}
	return cases
}

func commonCases(key crypto.PrivKey, message []byte) []Signature {
	public, good := key.PubKey(), must(key.Sign(message))
	return []Signature{
		judge(key.Type()+" honest", public, message, good),
		judge(key.Type()+" other message", public, message[1:], good),
		judge(key.Type()+" empty signature", public, message, nil),
		judge(key.Type()+" short signature", public, message, good[:63]),
		judge(key.Type()+" long signature", public, message, slices.Concat(good, []byte{0})),
		judge(key.Type()+" all zeros", public, message, make([]byte, 64)),
	}
}
