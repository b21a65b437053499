# Each alert fires for the node "bad", not too soon, and never for the node "good".
rule_files: [../../deploy/prometheus/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: up{job="troupe", chain_id="c", instance="bad"}
        values: 1 0x30
      - series: up{job="troupe", chain_id="c", instance="good"}
        values: 1x31
    alert_rule_test:
      - {alertname: TroupeDown, eval_time: 1m}
      - alertname: TroupeDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: critical}
            exp_annotations:
              summary: The node does not answer. If it halted, its log names the cause and the way out.
  - interval: 1m
    input_series:
      - series: troupe_actor_up{job="troupe", chain_id="c", instance="bad", actor="consensus"}
        values: 1 0x30
      - series: troupe_actor_up{job="troupe", chain_id="c", instance="good", actor="consensus"}
        values: 1x31
    alert_rule_test:
      - {alertname: TroupeConsensusDown, eval_time: 2m}
      - alertname: TroupeConsensusDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: critical, actor: consensus}
            exp_annotations:
              summary: Consensus is not running. Check the application first.
  - interval: 1m
    input_series:
      - series: cometbft_consensus_latest_block_height{job="troupe", chain_id="c", instance="bad"}
        values: 1 2 3x30
      - series: cometbft_consensus_latest_block_height{job="troupe", chain_id="c", instance="good"}
        values: 1+1x31
    alert_rule_test:
      - {alertname: TroupeStalled, eval_time: 3m}
      - alertname: TroupeStalled
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: critical}
            exp_annotations:
              summary: No block for 3 minutes. Run `troupe why`.
  - interval: 1m
    input_series:
      - series: cometbft_consensus_latest_block_height{job="troupe", chain_id="c", instance="bad"}
        values: 1+1x31
      - series: cometbft_consensus_latest_block_height{job="troupe", chain_id="c", instance="good"}
        values: 100+60x31
    alert_rule_test:
      - {alertname: TroupeBehind, eval_time: 4m}
      - alertname: TroupeBehind
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning}
            exp_annotations:
              summary: The node is over a minute behind another of yours.
  - interval: 1m
    input_series:
      - series: cometbft_consensus_validator_missed_blocks{job="troupe", chain_id="c", instance="bad", validator_address="AB"}
        values: 0+30x31
      - series: cometbft_consensus_validator_missed_blocks{job="troupe", chain_id="c", instance="good", validator_address="AB"}
        values: 0+1x31
      - series: cometbft_consensus_latest_block_height{job="troupe", chain_id="c", instance="bad"}
        values: 0+60x31
      - series: cometbft_consensus_latest_block_height{job="troupe", chain_id="c", instance="good"}
        values: 0+60x31
    alert_rule_test:
      - {alertname: TroupeMissingBlocks, eval_time: 1m}
      - alertname: TroupeMissingBlocks
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: critical}
            exp_annotations:
              summary: The validator misses over a tenth of the blocks. Run `troupe why`.
  - interval: 1m
    input_series:
      - series: troupe_missed_votes_total{job="troupe", chain_id="c", instance="bad", cause="signer_slow"}
        values: 0+1x31
      - series: troupe_missed_votes_total{job="troupe", chain_id="c", instance="good", cause="left_out"}
        values: 0x10 2x20
    alert_rule_test:
      - {alertname: TroupeMissedVotes, eval_time: 5m}
      - alertname: TroupeMissedVotes
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning, cause: signer_slow}
            exp_annotations:
              summary: The validator keeps missing votes, for the cause signer_slow. Run `troupe report --since 1h`.
  - interval: 1m
    input_series:
      - series: cometbft_consensus_missing_validators_power{job="troupe", chain_id="c", instance="bad"}
        values: 30x31
      - series: cometbft_consensus_missing_validators_power{job="troupe", chain_id="c", instance="good"}
        values: 10x31
      - series: cometbft_consensus_validators_power{job="troupe", chain_id="c", instance="bad"}
        values: 100x31
      - series: cometbft_consensus_validators_power{job="troupe", chain_id="c", instance="good"}
        values: 100x31
    alert_rule_test:
      - {alertname: TroupeQuorumAtRisk, eval_time: 4m}
      - alertname: TroupeQuorumAtRisk
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning}
            exp_annotations:
              summary: Over a quarter of the power is absent. At a third, the chain stops.
  - interval: 1m
    input_series:
      - series: cometbft_p2p_peers{job="troupe", chain_id="c", instance="bad"}
        values: 1x31
      - series: cometbft_p2p_peers{job="troupe", chain_id="c", instance="good"}
        values: 2x31
    alert_rule_test:
      - {alertname: TroupeFewPeers, eval_time: 4m}
      - alertname: TroupeFewPeers
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning}
            exp_annotations:
              summary: The node has fewer than two peers.
  - interval: 1m
    input_series:
      - series: cometbft_mempool_rejected_txs{job="troupe", chain_id="c", instance="bad"}
        values: 0+5x31
      - series: cometbft_mempool_rejected_txs{job="troupe", chain_id="c", instance="good"}
        values: 7x31
    alert_rule_test:
      - {alertname: TroupeMempoolFull, eval_time: 9m}
      - alertname: TroupeMempoolFull
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning}
            exp_annotations:
              summary: The mempool keeps turning transactions away for lack of room.
  - interval: 1m
    input_series:
      - series: troupe_actor_restarts_total{job="troupe", chain_id="c", instance="bad", actor="mempool"}
        values: 0 0 0+1x29
      - series: troupe_actor_restarts_total{job="troupe", chain_id="c", instance="good", actor="mempool"}
        values: 0 1x30
    alert_rule_test:
      - {alertname: TroupeActorRestarting, eval_time: 1m}
      - alertname: TroupeActorRestarting
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning, actor: mempool}
            exp_annotations:
              summary: An actor keeps restarting. `troupe actors` shows its last fault.
  - interval: 1m
    input_series:
      - series: troupe_actor_dropped_messages_total{job="troupe", chain_id="c", instance="bad", actor="mempool"}
        values: 0+5x31
      - series: troupe_actor_dropped_messages_total{job="troupe", chain_id="c", instance="good", actor="mempool"}
        values: 7x31
    alert_rule_test:
      - {alertname: TroupeDroppingMessages, eval_time: 9m}
      - alertname: TroupeDroppingMessages
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning, actor: mempool}
            exp_annotations:
              summary: An actor cannot keep up with its mailbox.
  - interval: 1m
    input_series:
      - series: troupe_disk_free_bytes{job="troupe", chain_id="c", instance="bad"}
        values: 90000000000-100000000x31
      - series: troupe_disk_free_bytes{job="troupe", chain_id="c", instance="good"}
        values: 90000000000-1000x31
    alert_rule_test:
      - {alertname: TroupeDiskFilling, eval_time: 10m}
      - alertname: TroupeDiskFilling
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: warning}
            exp_annotations:
              summary: At this rate the disk is full within a day.
  - interval: 1m
    input_series:
      - series: troupe_disk_free_bytes{job="troupe", chain_id="c", instance="bad"}
        values: 9000000000 5000000000x30
      - series: troupe_disk_free_bytes{job="troupe", chain_id="c", instance="good"}
        values: 6000000000x31
    alert_rule_test:
      - {alertname: TroupeDiskLow, eval_time: 1m}
      - alertname: TroupeDiskLow
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: troupe, chain_id: c, instance: bad, severity: critical}
            exp_annotations:
              summary: Under 5 GiB are free, and the node halts when the disk is full.
