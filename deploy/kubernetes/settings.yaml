# Fill in each *_ID from `troupe show-node-id`, the chain's id and gas price, and the network's seeds.
apiVersion: v1
kind: ConfigMap
metadata: {name: common}
data:
  # The application's own settings. It does not see the genesis file, so it is told the chain.
  APPD_CHAIN_ID: CHAIN_ID
  APPD_MINIMUM_GAS_PRICES: 0.01stake
  CMT_GENESIS_FILE: /etc/troupe/chain/genesis.json
  CMT_RPC_LADDR: tcp://0.0.0.0:26657
  CMT_P2P_ADDR_BOOK_STRICT: "false"
  CMT_INSTRUMENTATION_PROMETHEUS: "true"
  CMT_LOG_FORMAT: json
---
apiVersion: v1
kind: ConfigMap
metadata: {name: validator}
data:
  CMT_NODE_KEY_FILE: /etc/troupe/keys/node_key.json
  CMT_PRIV_VALIDATOR_KEY_FILE: /etc/troupe/keys/priv_validator_key.json
  CMT_P2P_PEX: "false"
  CMT_P2P_PERSISTENT_PEERS: SENTRY_0_ID@sentry-0.sentry:26656,SENTRY_1_ID@sentry-1.sentry:26656
  CMT_TX_INDEX_INDEXER: "null"
---
apiVersion: v1
kind: ConfigMap
metadata: {name: sentry}
data:
  CMT_P2P_SEEDS: ""
  CMT_P2P_PRIVATE_PEER_IDS: VALIDATOR_ID
  CMT_P2P_UNCONDITIONAL_PEER_IDS: VALIDATOR_ID
  # Behind a load balancer, peers may all seem to have its address.
  CMT_P2P_ALLOW_DUPLICATE_IP: "true"
