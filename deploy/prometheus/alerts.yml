# For a scrape job named `troupe`, and instrumentation.namespace = "cometbft".
groups:
  - name: troupe
    rules:
      - alert: TroupeDown
        expr: up{job="troupe"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The node does not answer. If it halted, its log names the cause and the way out.
      - alert: TroupeConsensusDown
        expr: troupe_actor_up{actor="consensus"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Consensus is not running. Check the application first.
      # Remove this one on a chain that makes no empty blocks, and probe /ready instead.
      - alert: TroupeStalled
        expr: changes(cometbft_consensus_latest_block_height[2m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No block for 3 minutes. Run `troupe why`.
      - alert: TroupeBehind
        expr: >-
          cometbft_consensus_latest_block_height
          < on (chain_id) group_left max by (chain_id) (cometbft_consensus_latest_block_height offset 1m)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node is over a minute behind another of yours.
      - alert: TroupeMissingBlocks
        expr: >-
          rate(cometbft_consensus_validator_missed_blocks[5m])
          > ignoring (validator_address) 0.1 * rate(cometbft_consensus_latest_block_height[5m])
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The validator misses over a tenth of the blocks. Run `troupe why`.
      - alert: TroupeMissedVotes
        expr: increase(troupe_missed_votes_total[30m]) > 10
        labels: {severity: warning}
        annotations:
          summary: The validator keeps missing votes, for the cause {{ $labels.cause }}. Run `troupe report --since 1h`.
      - alert: TroupeQuorumAtRisk
        expr: cometbft_consensus_missing_validators_power / cometbft_consensus_validators_power > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over a quarter of the power is absent. At a third, the chain stops.
      - alert: TroupeFewPeers
        expr: cometbft_p2p_peers < 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node has fewer than two peers.
      - alert: TroupeMempoolFull
        expr: rate(cometbft_mempool_rejected_txs[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The mempool keeps turning transactions away for lack of room.
      - alert: TroupeActorRestarting
        expr: increase(troupe_actor_restarts_total[10m]) > 2
        labels: {severity: warning}
        annotations:
          summary: An actor keeps restarting. `troupe actors` shows its last fault.
      - alert: TroupeDroppingMessages
        expr: rate(troupe_actor_dropped_messages_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: An actor cannot keep up with its mailbox.
      - alert: TroupeDiskFilling
        expr: predict_linear(troupe_disk_free_bytes[6h], 24 * 3600) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: At this rate the disk is full within a day.
      - alert: TroupeDiskLow
        expr: troupe_disk_free_bytes < 5 * 2^30
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Under 5 GiB are free, and the node halts when the disk is full.
