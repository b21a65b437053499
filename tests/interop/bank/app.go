package main

import (
	"encoding/json"
	"io"

	"cosmossdk.io/log"
	storetypes "cosmossdk.io/store/types"
	"cosmossdk.io/x/tx/signing"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/codec/address"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/runtime"
	"github.com/cosmos/cosmos-sdk/server"
	"github.com/cosmos/cosmos-sdk/server/api"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/cosmos/cosmos-sdk/std"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/auth"
	"github.com/cosmos/cosmos-sdk/x/auth/ante"
	authkeeper "github.com/cosmos/cosmos-sdk/x/auth/keeper"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/cosmos/cosmos-sdk/x/bank"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	consensuskeeper "github.com/cosmos/cosmos-sdk/x/consensus/keeper"
	"github.com/cosmos/cosmos-sdk/x/staking"
	stakingkeeper "github.com/cosmos/cosmos-sdk/x/staking/keeper"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/cosmos/gogoproto/proto"
)

var (
	accountCodec   = address.NewBech32Codec(sdk.Bech32PrefixAccAddr)
	operatorCodec  = address.NewBech32Codec(sdk.Bech32PrefixValAddr)
	consensusCodec = address.NewBech32Codec(sdk.Bech32PrefixConsAddr)
	basics         = module.NewBasicManager(auth.AppModuleBasic{}, bank.AppModuleBasic{}, staking.AppModuleBasic{})
)

func encoding() (*codec.ProtoCodec, client.TxConfig) {
	registry := must(codectypes.NewInterfaceRegistryWithOptions(codectypes.InterfaceRegistryOptions{
		ProtoFiles:     proto.HybridResolver,
		SigningOptions: signing.Options{AddressCodec: accountCodec, ValidatorAddressCodec: operatorCodec},
	}))
	std.RegisterInterfaces(registry)
	basics.RegisterInterfaces(registry)
	cdc := codec.NewProtoCodec(registry)
	return cdc, authtx.NewTxConfig(cdc, authtx.DefaultSignModes)
}

// application serves the SDK's transaction service by gRPC and REST.
type application struct{ *baseapp.BaseApp }

func (app application) RegisterTxService(context client.Context) {
	authtx.RegisterTxService(app.GRPCQueryRouter(), context, app.Simulate, context.InterfaceRegistry)
}

func (application) RegisterAPIRoutes(rest *api.Server, _ serverconfig.APIConfig) {
	authtx.RegisterGRPCGatewayRoutes(rest.ClientCtx, rest.GRPCGatewayRouter)
}

func (application) RegisterTendermintService(client.Context) {}

func (application) RegisterNodeService(client.Context, serverconfig.Config) {}

// newApp wires auth, bank and staking.
func newApp(logger log.Logger, db dbm.DB, _ io.Writer, options servertypes.AppOptions) servertypes.Application {
	cdc, txConfig := encoding()
	app := baseapp.NewBaseApp("bank", logger, db, txConfig.TxDecoder(), server.DefaultBaseappOptions(options)...)
	app.SetInterfaceRegistry(cdc.InterfaceRegistry())
	app.SetTxEncoder(txConfig.TxEncoder())
	keys := storetypes.NewKVStoreKeys("acc", "bank", "staking", "consensus", "blocks")
	app.MountKVStores(keys)

	authority := authtypes.NewModuleAddress("gov").String()
	permissions := map[string][]string{
		authtypes.FeeCollectorName:     nil,
		stakingtypes.BondedPoolName:    {authtypes.Burner, authtypes.Staking},
		stakingtypes.NotBondedPoolName: {authtypes.Burner, authtypes.Staking},
	}
	store := runtime.NewKVStoreService
	app.SetParamStore(consensuskeeper.NewKeeper(cdc, store(keys["consensus"]), authority, runtime.EventService{}).ParamsStore)
	accounts := authkeeper.NewAccountKeeper(cdc, store(keys["acc"]), authtypes.ProtoBaseAccount,
		permissions, accountCodec, sdk.Bech32MainPrefix, authority)
	coins := bankkeeper.NewBaseKeeper(cdc, store(keys["bank"]), accounts, nil, authority, logger)
	stakes := stakingkeeper.NewKeeper(cdc, store(keys["staking"]), accounts, coins, authority, operatorCodec, consensusCodec)

	modules := module.NewManager(
		auth.NewAppModule(cdc, accounts, nil, nil),
		bank.NewAppModule(cdc, coins, accounts, nil),
		staking.NewAppModule(cdc, stakes, accounts, coins, nil),
	)
	modules.SetOrderInitGenesis(authtypes.ModuleName, banktypes.ModuleName, stakingtypes.ModuleName)
	check(modules.RegisterServices(module.NewConfigurator(cdc, app.MsgServiceRouter(), app.GRPCQueryRouter())))
	app.SetInitChainer(func(ctx sdk.Context, request *abci.RequestInitChain) (*abci.ResponseInitChain, error) {
		var state map[string]json.RawMessage
		if err := json.Unmarshal(request.AppStateBytes, &state); err != nil {
			return nil, err
		}
		return modules.InitGenesis(ctx, cdc, state)
	})
	app.SetBeginBlocker(func(ctx sdk.Context) (sdk.BeginBlock, error) {
		// Like a chain's rewards, the count shows if a block is executed twice, even an empty one.
		blocks, key := ctx.KVStore(keys["blocks"]), []byte("count")
		blocks.Set(key, sdk.Uint64ToBigEndian(sdk.BigEndianToUint64(blocks.Get(key))+1))
		return modules.BeginBlock(ctx)
	})
	app.SetEndBlocker(modules.EndBlock)
	app.SetAnteHandler(must(ante.NewAnteHandler(ante.HandlerOptions{
		AccountKeeper: accounts, BankKeeper: coins, SignModeHandler: txConfig.SignModeHandler(),
	})))
	check(app.LoadLatestVersion())
	return application{app}
}
