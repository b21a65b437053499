package main

import (
	"bufio"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"

	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	"github.com/spf13/cobra"
)

// unsignedMessage is a message of any module, which this program need not know.
type unsignedMessage struct {
	Sender   uint64 `json:"sender"`
	Sequence uint64 `json:"sequence"`
	Gas      uint64 `json:"gas"`
	TypeURL  string `json:"type_url"`
	Value    []byte `json:"value"`
}

func signCommand() *cobra.Command {
	var file string
	command := homeless("sign", "Print a signed transaction in base64 for each message of a JSON list", func(uint64) {
		var messages []unsignedMessage
		check(json.Unmarshal(must(os.ReadFile(file)), &messages))
		out := bufio.NewWriter(os.Stdout)
		for _, message := range messages {
			must(fmt.Fprintln(out, base64.StdEncoding.EncodeToString(signMessage(message))))
		}
		check(out.Flush())
	})
	command.Flags().StringVar(&file, "messages", "", "the file that holds the list")
	return command
}

func signMessage(message unsignedMessage) []byte {
	key := senderKey(message.Sender)
	body := tx.TxBody{Messages: []*codectypes.Any{{TypeUrl: message.TypeURL, Value: message.Value}}}
	direct := &tx.ModeInfo_Single_{Single: &tx.ModeInfo_Single{Mode: signing.SignMode_SIGN_MODE_DIRECT}}
	signer := tx.SignerInfo{
		PublicKey: must(codectypes.NewAnyWithValue(key.PubKey())), ModeInfo: &tx.ModeInfo{Sum: direct}, Sequence: message.Sequence,
	}
	auth := tx.AuthInfo{SignerInfos: []*tx.SignerInfo{&signer}, Fee: &tx.Fee{Amount: stake(10), GasLimit: message.Gas}}
	document := tx.SignDoc{
		BodyBytes: must(body.Marshal()), AuthInfoBytes: must(auth.Marshal()), ChainId: chainID, AccountNumber: message.Sender,
	}
	signature := must(key.Sign(must(document.Marshal())))
	signed := tx.TxRaw{BodyBytes: document.BodyBytes, AuthInfoBytes: document.AuthInfoBytes, Signatures: [][]byte{signature}}
	return must(signed.Marshal())
}
