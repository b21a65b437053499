openapi: 3.0.3
info:
  title: Troupe RPC
  version: "0.38"
  description: >-
    The routes of CometBFT 0.38, and tx_status. Each is also a JSON-RPC method, by POST to / or on
    /websocket. In results, 64-bit integers are strings. rpc.md has the limits and the query language.
servers:
  - url: http://localhost:26657
paths:
  /:
    post:
      operationId: jsonrpc
      summary: Call one route, or a batch of them
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - $ref: "#/components/schemas/Request"
                - {type: array, items: {$ref: "#/components/schemas/Request"}}
      responses:
        "200": {description: A result or an error for each request that has an id}
        default: {$ref: "#/components/responses/Error"}
  /websocket:
    get:
      operationId: websocket
      summary: Open a WebSocket that takes one JSON-RPC request in each message
      responses:
        "101": {description: The WebSocket is open}
  /abci_info:
    get:
      operationId: abci_info
      summary: The application's version, height and hash
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      response: {type: object, nullable: true}
  /abci_query:
    get:
      operationId: abci_query
      summary: Ask the application
      parameters:
        - name: path
          in: query
          description: The application's path.
          schema: {$ref: "#/components/schemas/Text"}
        - name: data
          in: query
          description: The application's argument.
          schema: {$ref: "#/components/schemas/HexBytes"}
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: prove
          in: query
          description: Add a Merkle proof.
          schema: {$ref: "#/components/schemas/Boolean"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      response: {type: object, nullable: true}
  /block:
    get:
      operationId: block
      summary: A block
      parameters:
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      block_id: {type: object, nullable: true}
                      block: {type: object, nullable: true}
  /block_by_hash:
    get:
      operationId: block_by_hash
      summary: A block, by its hash
      parameters:
        - name: hash
          in: query
          description: The SHA-256 hash.
          schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      block_id: {type: object, nullable: true}
                      block: {type: object, nullable: true}
  /block_results:
    get:
      operationId: block_results
      summary: The application's answer to a block
      parameters:
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      height: {type: string, nullable: true}
                      txs_results: {type: array, nullable: true, items: {}}
                      finalize_block_events: {type: array, nullable: true, items: {}}
                      validator_updates: {type: array, nullable: true, items: {}}
                      consensus_param_updates: {type: object, nullable: true}
                      app_hash: {type: string, nullable: true}
  /block_search:
    get:
      operationId: block_search
      summary: Blocks, by their events, latest first
      parameters:
        - name: query
          in: query
          description: Conditions joined by AND, at most 512 bytes.
          schema: {$ref: "#/components/schemas/Text"}
        - name: page
          in: query
          description: The page, from 1.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: per_page
          in: query
          description: At most 100, by default 30.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: order_by
          in: query
          description: '`"asc"` or `"desc"`.'
          schema: {$ref: "#/components/schemas/Text"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      blocks: {type: array, nullable: true, items: {}}
                      total_count: {type: string, nullable: true}
  /blockchain:
    get:
      operationId: blockchain
      summary: Up to 20 block summaries
      parameters:
        - name: minHeight
          in: query
          description: The lowest height.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: maxHeight
          in: query
          description: The highest height.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      last_height: {type: string, nullable: true}
                      block_metas: {type: array, nullable: true, items: {}}
  /broadcast_evidence:
    get:
      operationId: broadcast_evidence
      summary: Submit evidence of misbehaviour
      parameters:
        - name: evidence
          in: query
          description: The evidence, as `block` shows it.
          schema: {$ref: "#/components/schemas/Json"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      hash: {type: string, nullable: true}
  /broadcast_tx_async:
    get:
      operationId: broadcast_tx_async
      summary: Submit a transaction, without waiting for its check
      parameters:
        - name: tx
          in: query
          description: The transaction.
          schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      code: {type: integer}
                      data: {type: string, nullable: true}
                      log: {type: string, nullable: true}
                      codespace: {type: string, nullable: true}
                      hash: {type: string, nullable: true}
  /broadcast_tx_commit:
    get:
      operationId: broadcast_tx_commit
      summary: Submit a transaction, and wait for its block
      parameters:
        - name: tx
          in: query
          description: The transaction.
          schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      check_tx: {type: object, nullable: true}
                      tx_result: {type: object, nullable: true}
                      hash: {type: string, nullable: true}
                      height: {type: string, nullable: true}
  /broadcast_tx_sync:
    get:
      operationId: broadcast_tx_sync
      summary: Submit a transaction, and wait for its check
      parameters:
        - name: tx
          in: query
          description: The transaction.
          schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      code: {type: integer}
                      data: {type: string, nullable: true}
                      log: {type: string, nullable: true}
                      codespace: {type: string, nullable: true}
                      hash: {type: string, nullable: true}
  /check_tx:
    get:
      operationId: check_tx
      summary: Check a transaction without submitting it
      parameters:
        - name: tx
          in: query
          description: The transaction.
          schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      code: {type: integer}
                      data: {type: string, nullable: true}
                      log: {type: string, nullable: true}
                      info: {type: string, nullable: true}
                      gas_wanted: {type: string, nullable: true}
                      gas_used: {type: string, nullable: true}
                      events: {type: array, nullable: true, items: {}}
                      codespace: {type: string, nullable: true}
  /commit:
    get:
      operationId: commit
      summary: A header and its commit
      parameters:
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      signed_header: {type: object, nullable: true}
                      canonical: {type: boolean}
  /consensus_params:
    get:
      operationId: consensus_params
      summary: The consensus parameters
      parameters:
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      block_height: {type: string, nullable: true}
                      consensus_params: {type: object, nullable: true}
  /consensus_state:
    get:
      operationId: consensus_state
      summary: The round and its votes
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      round_state: {type: object, nullable: true}
  /dial_peers:
    get:
      operationId: dial_peers
      summary: Dial peers. Needs rpc.unsafe
      parameters:
        - name: peers
          in: query
          description: A list of `id@host:port`.
          schema: {$ref: "#/components/schemas/Json"}
        - name: persistent
          in: query
          description: Stay connected.
          schema: {$ref: "#/components/schemas/Boolean"}
        - name: unconditional
          in: query
          description: Admit beyond the peer limits.
          schema: {$ref: "#/components/schemas/Boolean"}
        - name: private
          in: query
          description: Never pass the addresses on.
          schema: {$ref: "#/components/schemas/Boolean"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      log: {type: string, nullable: true}
  /dial_seeds:
    get:
      operationId: dial_seeds
      summary: Dial seeds. Needs rpc.unsafe
      parameters:
        - name: seeds
          in: query
          description: A list of `id@host:port`.
          schema: {$ref: "#/components/schemas/Json"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      log: {type: string, nullable: true}
  /dump_consensus_state:
    get:
      operationId: dump_consensus_state
      summary: The round in full, with its proposed, locked and valid blocks, and each peer's round
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      round_state: {type: object, nullable: true}
                      peers: {type: array, nullable: true, items: {}}
  /genesis:
    get:
      operationId: genesis
      summary: The genesis, if it is at most 16 MiB
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      genesis: {type: object, nullable: true}
  /genesis_chunked:
    get:
      operationId: genesis_chunked
      summary: 16 MiB of the genesis, in base64
      parameters:
        - name: chunk
          in: query
          description: The chunk, from 0.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      chunk: {type: string, nullable: true}
                      total: {type: string, nullable: true}
                      data: {type: string, nullable: true}
  /header:
    get:
      operationId: header
      summary: A header
      parameters:
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      header: {type: object, nullable: true}
  /header_by_hash:
    get:
      operationId: header_by_hash
      summary: A header, by its block's hash
      parameters:
        - name: hash
          in: query
          description: The SHA-256 hash.
          schema: {$ref: "#/components/schemas/HexBytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      header: {type: object, nullable: true}
  /health:
    get:
      operationId: health
      summary: Whether RPC answers
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
  /ready:
    get:
      operationId: ready
      summary: Whether the node keeps up with the chain
      description: Troupe's own. It is plain HTTP, with no JSON-RPC envelope or method.
      responses:
        "200":
          description: It does
          content:
            application/json:
              schema:
                type: object
                required: [ready]
                properties:
                  ready: {type: boolean, enum: [true]}
        "503":
          description: It does not
          content:
            application/json:
              schema:
                type: object
                required: [ready, state, reason]
                properties:
                  ready: {type: boolean, enum: [false]}
                  state: {type: string, enum: [no_application, awaiting_application, no_consensus, syncing, behind, stalled]}
                  reason: {type: string}
  /net_info:
    get:
      operationId: net_info
      summary: The connected peers
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      listening: {type: boolean}
                      listeners: {type: array, nullable: true, items: {}}
                      n_peers: {type: string, nullable: true}
                      peers: {type: array, nullable: true, items: {}}
  /num_unconfirmed_txs:
    get:
      operationId: num_unconfirmed_txs
      summary: The size of the mempool
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      n_txs: {type: string, nullable: true}
                      total: {type: string, nullable: true}
                      total_bytes: {type: string, nullable: true}
                      txs: {type: array, nullable: true, items: {}}
  /status:
    get:
      operationId: status
      summary: The node, its heights and its validator
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      node_info: {type: object, nullable: true}
                      sync_info: {type: object, nullable: true}
                      validator_info: {type: object, nullable: true}
  /subscribe:
    get:
      operationId: subscribe
      summary: Receive matching events. Only on /websocket
      parameters:
        - name: query
          in: query
          description: Conditions joined by AND, at most 512 bytes.
          schema: {$ref: "#/components/schemas/Text"}
      responses:
        default: {$ref: "#/components/responses/Error"}
  /tx:
    get:
      operationId: tx
      summary: A committed transaction
      parameters:
        - name: hash
          in: query
          description: The SHA-256 hash.
          schema: {$ref: "#/components/schemas/Bytes"}
        - name: prove
          in: query
          description: Add a Merkle proof.
          schema: {$ref: "#/components/schemas/Boolean"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      hash: {type: string, nullable: true}
                      height: {type: string, nullable: true}
                      index: {type: integer}
                      tx_result: {type: object, nullable: true}
                      tx: {type: string, nullable: true}
                      proof: {type: object, nullable: true}
  /tx_search:
    get:
      operationId: tx_search
      summary: Transactions, by their events, earliest first
      parameters:
        - name: query
          in: query
          description: Conditions joined by AND, at most 512 bytes.
          schema: {$ref: "#/components/schemas/Text"}
        - name: prove
          in: query
          description: Add a Merkle proof.
          schema: {$ref: "#/components/schemas/Boolean"}
        - name: page
          in: query
          description: The page, from 1.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: per_page
          in: query
          description: At most 100, by default 30.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: order_by
          in: query
          description: '`"asc"` or `"desc"`.'
          schema: {$ref: "#/components/schemas/Text"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      txs: {type: array, nullable: true, items: {}}
                      total_count: {type: string, nullable: true}
  /tx_status:
    get:
      operationId: tx_status
      summary: Whether a transaction is pending, committed, rejected, evicted or unknown
      parameters:
        - name: hash
          in: query
          description: The SHA-256 hash.
          schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      hash: {type: string, nullable: true}
                      status: {type: string, nullable: true}
                      height: {type: string, nullable: true}
                      index: {type: integer}
                      code: {type: integer}
                      codespace: {type: string, nullable: true}
                      reason: {type: string, nullable: true}
  /unconfirmed_txs:
    get:
      operationId: unconfirmed_txs
      summary: The first transactions of the mempool
      parameters:
        - name: limit
          in: query
          description: At most 100, by default 30.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      n_txs: {type: string, nullable: true}
                      total: {type: string, nullable: true}
                      total_bytes: {type: string, nullable: true}
                      txs: {type: array, nullable: true, items: {}}
  /unsafe_flush_mempool:
    get:
      operationId: unsafe_flush_mempool
      summary: Empty the mempool. Needs rpc.unsafe
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
  /unsubscribe:
    get:
      operationId: unsubscribe
      summary: End one subscription. Only on /websocket
      parameters:
        - name: query
          in: query
          description: Conditions joined by AND, at most 512 bytes.
          schema: {$ref: "#/components/schemas/Text"}
      responses:
        default: {$ref: "#/components/responses/Error"}
  /unsubscribe_all:
    get:
      operationId: unsubscribe_all
      summary: End every subscription. Only on /websocket
      responses:
        default: {$ref: "#/components/responses/Error"}
  /validators:
    get:
      operationId: validators
      summary: The validators
      parameters:
        - name: height
          in: query
          description: The height. By default the latest.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: page
          in: query
          description: The page, from 1.
          schema: {$ref: "#/components/schemas/Integer"}
        - name: per_page
          in: query
          description: At most 100, by default 30.
          schema: {$ref: "#/components/schemas/Integer"}
      responses:
        default: {$ref: "#/components/responses/Error"}
        "200":
          description: The answer
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Envelope"}]
                properties:
                  result:
                    type: object
                    properties:
                      block_height: {type: string, nullable: true}
                      validators: {type: array, nullable: true, items: {}}
                      count: {type: string, nullable: true}
                      total: {type: string, nullable: true}
components:
  schemas:
    Integer: {type: integer, format: int64, description: "In JSON-RPC, a string of digits."}
    Boolean: {type: boolean}
    Text: {type: string, description: "In a URL, in double quotes, or 0x and hex."}
    Bytes: {type: string, description: "In a URL, 0x and hex, or text in double quotes. In JSON-RPC, base64."}
    HexBytes: {type: string, description: "In a URL, 0x and hex, or text in double quotes. In JSON-RPC, hex."}
    Json: {type: string, description: "In a URL, JSON text. In JSON-RPC, the value itself."}
    Envelope:
      type: object
      properties:
        jsonrpc: {type: string, enum: ["2.0"]}
        id: {description: "The request's, or -1 for a URL."}
    Request:
      allOf: [{$ref: "#/components/schemas/Envelope"}]
      required: [method]
      properties:
        method: {type: string}
        params: {description: "By name, or in a list that has them all."}
  responses:
    Error:
      description: A JSON-RPC error
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Envelope"}]
            properties:
              error:
                type: object
                properties:
                  code: {type: integer}
                  message: {type: string}
                  data: {type: string}
