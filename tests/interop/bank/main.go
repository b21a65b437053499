// Bank is a small Cosmos SDK application with the SDK's own server commands, such as start and rollback.
// It also signs the transfers with which the tests load it, or any other SDK chain.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	cmtconfig "github.com/cometbft/cometbft/config"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/server"
	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/spf13/cobra"
)

const (
	chainID = "bank-1"
	senders = 8
)

func main() {
	home := filepath.Join(must(os.UserHomeDir()), ".bank")
	root := &cobra.Command{Use: "bank", PersistentPreRunE: readHome}
	root.AddCommand(&cobra.Command{Use: "init", Short: "Make a chain of one validator", Run: writeGenesis})
	root.AddCommand(sendersCommand(), transfersCommand(), signCommand())
	server.AddCommands(root, home, newApp, nil, func(*cobra.Command) {})
	check(servercmd.Execute(root, "", home))
}

func readHome(command *cobra.Command, _ []string) error {
	cdc, txConfig := encoding()
	context := client.Context{}.WithCodec(cdc).WithInterfaceRegistry(cdc.InterfaceRegistry()).WithTxConfig(txConfig)
	check(client.SetCmdClientContext(command, context))
	settings := serverconfig.DefaultConfig()
	settings.MinGasPrices = "0stake"
	return server.InterceptConfigsPreRunHandler(command, serverconfig.DefaultConfigTemplate, settings, cmtconfig.DefaultConfig())
}

func writeGenesis(command *cobra.Command, _ []string) {
	config := server.GetServerContextFromCmd(command).Config
	_, key, err := genutil.InitializeNodeValidatorFiles(config)
	check(err)
	validator := cmttypes.NewValidator(must(cryptocodec.ToCmtPubKeyInterface(key)), 1)
	var accounts []authtypes.GenesisAccount
	var balances []banktypes.Balance
	for number := range uint64(senders) {
		key := senderKey(number).PubKey()
		address := sdk.AccAddress(key.Address())
		accounts = append(accounts, authtypes.NewBaseAccount(address, key, number, 0))
		balances = append(balances, banktypes.Balance{Address: address.String(), Coins: stake(1_000_000_000)})
	}
	cdc, _ := encoding()
	state := must(sims.GenesisStateWithValSet(cdc, basics.DefaultGenesis(cdc),
		cmttypes.NewValidatorSet([]*cmttypes.Validator{validator}), accounts, balances...))

	genesis := genutiltypes.NewAppGenesisWithVersion(chainID, must(json.Marshal(state)))
	check(genesis.ValidateAndComplete())
	// Not the default, so that a node that overlooks the section is caught.
	genesis.Consensus.Params.Block.MaxGas = 70_000_000
	check(genesis.SaveAs(config.GenesisFile()))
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
