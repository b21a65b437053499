package main

import (
	"bufio"
	"context"
	"encoding/base64"
	"fmt"
	"os"

	"github.com/cosmos/cosmos-sdk/client"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/spf13/cobra"
)

var recipient = authtypes.NewModuleAddress("recipient")

// senderKey is the key of the account with this number.
func senderKey(number uint64) *secp256k1.PrivKey {
	return secp256k1.GenPrivKeyFromSecret(fmt.Appendf(nil, "sender %d", number))
}

// homeless makes a command that reads no home, and whose addresses have the prefix of any chain.
func homeless(name, help string, run func(count uint64)) *cobra.Command {
	command := &cobra.Command{Use: name, Short: help, PersistentPreRun: func(*cobra.Command, []string) {}}
	prefix := command.Flags().String("prefix", sdk.Bech32MainPrefix, "what addresses begin with")
	count := command.Flags().Uint64("senders", senders, "how many accounts send")
	command.Run = func(*cobra.Command, []string) {
		sdk.GetConfig().SetBech32PrefixForAccount(*prefix, *prefix+"pub")
		run(*count)
	}
	return command
}

func sendersCommand() *cobra.Command {
	return homeless("addresses", "Print the recipient, and then the senders by account number", func(count uint64) {
		fmt.Println(recipient.String())
		for number := range count {
			fmt.Println(sdk.AccAddress(senderKey(number).PubKey().Address()).String())
		}
	})
}

func transfersCommand() *cobra.Command {
	var each uint64
	command := homeless("transfers", "Print signed transfers of 1234stake in base64, a line for each sender", func(count uint64) {
		_, txConfig := encoding()
		out := bufio.NewWriter(os.Stdout)
		for number := range count {
			for _, tx := range signTransfers(txConfig, number, each) {
				must(fmt.Fprint(out, base64.StdEncoding.EncodeToString(tx), " "))
			}
			must(fmt.Fprintln(out))
		}
		check(out.Flush())
	})
	command.Flags().Uint64Var(&each, "each", 1, "how many each sender makes, from sequence 0 on")
	return command
}

func signTransfers(txConfig client.TxConfig, number, count uint64) (txs [][]byte) {
	const mode = signing.SignMode_SIGN_MODE_DIRECT
	key := senderKey(number)
	from := sdk.AccAddress(key.PubKey().Address())
	for sequence := range count {
		builder := txConfig.NewTxBuilder()
		check(builder.SetMsgs(banktypes.NewMsgSend(from, recipient, stake(1234))))
		builder.SetFeeAmount(stake(10))
		builder.SetGasLimit(200_000)
		// What is signed names the signer, so it is put in before its signature is.
		unsigned := signing.SignatureV2{PubKey: key.PubKey(), Data: &signing.SingleSignatureData{SignMode: mode}, Sequence: sequence}
		check(builder.SetSignatures(unsigned))
		signer := authsigning.SignerData{
			Address: from.String(), ChainID: chainID, AccountNumber: number, Sequence: sequence, PubKey: key.PubKey(),
		}
		check(builder.SetSignatures(must(clienttx.SignWithPrivKey(context.Background(), mode, signer, builder, key, txConfig, sequence))))
		txs = append(txs, must(txConfig.TxEncoder()(builder.GetTx())))
	}
	return txs
}
