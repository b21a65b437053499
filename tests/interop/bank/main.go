// Bank is a small Cosmos SDK application that runs outside its node.
//
//	bank genesis HOME       replace the home's genesis with one that the SDK writes
//	bank serve ADDRESS      serve the ABCI socket protocol
//	bank transfer SEQUENCE  print the recipient of a signed transfer, and its bytes in base64
package main

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/rand"
	"os"
	"path/filepath"
	"strconv"

	"cosmossdk.io/log"
	abciserver "github.com/cometbft/cometbft/abci/server"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/server"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
)

const chainID = "bank-1"

var (
	senderKey = secp256k1.GenPrivKeyFromSecret([]byte("sender"))
	sender    = sdk.AccAddress(senderKey.PubKey().Address())
	recipient = authtypes.NewModuleAddress("recipient")
)

func main() {
	commands := map[string]func(string){"genesis": writeGenesis, "serve": serve, "transfer": transfer}
	if len(os.Args) != 3 || commands[os.Args[1]] == nil {
		check(fmt.Errorf("usage: %s genesis HOME | serve ADDRESS | transfer SEQUENCE", os.Args[0]))
	}
	commands[os.Args[1]](os.Args[2])
}

func writeGenesis(home string) {
	path := filepath.Join(home, "config", "genesis.json")
	validator := cmttypes.NewValidator(must(cmttypes.GenesisDocFromFile(path)).Validators[0].PubKey, 1)
	cdc, _ := encoding()
	state := must(sims.GenesisStateWithValSet(cdc, basics.DefaultGenesis(cdc),
		cmttypes.NewValidatorSet([]*cmttypes.Validator{validator}),
		[]authtypes.GenesisAccount{authtypes.NewBaseAccount(sender, senderKey.PubKey(), 0, 0)},
		banktypes.Balance{Address: sender.String(), Coins: stake(1_000_000)}))

	genesis := genutiltypes.NewAppGenesisWithVersion(chainID, must(json.Marshal(state)))
	check(genesis.ValidateAndComplete())
	// Not the default, so that a node that overlooks the section is caught.
	genesis.Consensus.Params.Block.MaxGas = 7_000_000
	check(genesis.SaveAs(path))
}

func serve(address string) {
	app := server.NewCometABCIWrapper(newApp(log.NewNopLogger()))
	check(abciserver.NewSocketServer(address, app).Start())
	fmt.Println("ready")
	select {}
}

func transfer(sequence string) {
	_, txConfig := encoding()
	messages := []sdk.Msg{banktypes.NewMsgSend(sender, recipient, stake(1234))}
	tx := must(sims.GenSignedMockTx(rand.New(rand.NewSource(1)), txConfig, messages, stake(10), 400_000,
		chainID, []uint64{0}, []uint64{must(strconv.ParseUint(sequence, 10, 64))}, senderKey))
	fmt.Println(recipient.String(), base64.StdEncoding.EncodeToString(must(txConfig.TxEncoder()(tx))))
}

func stake(amount int64) sdk.Coins {
	return sdk.NewCoins(sdk.NewInt64Coin(sdk.DefaultBondDenom, amount))
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
