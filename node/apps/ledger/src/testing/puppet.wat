;; Writes its arguments to the ledger as they are, so that a test can script any messages. Unless one of those ends the
;; call, it then returns its memory unchanged. Its result is its context, and then the answers, each after its length.
(module
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 4)

  (func $read (param $address i32) (result i32)
    (i32.store (i32.const 0) (local.get $address))
    (i32.store (i32.const 4) (i32.sub (i32.const 0x40000) (local.get $address)))
    (drop (call $fd_read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))
    (i32.add (local.get $address) (i32.load (i32.const 8))))

  (func $write (param $start i32) (param $end i32)
    (i32.store (i32.const 0) (local.get $start))
    (i32.store (i32.const 4) (i32.sub (local.get $end) (local.get $start)))
    (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))

  (func $after (param $field i32) (result i32)
    (i32.add (i32.add (local.get $field) (i32.const 4)) (i32.load (local.get $field))))

  (func (export "_start") (local $arguments i32) (local $memory i32) (local $context i32) (local $end i32)
    (local.set $end (call $read (i32.const 1024)))
    (local.set $arguments (call $after (i32.const 1028)))
    (local.set $memory (call $after (local.get $arguments)))
    (local.set $context (call $after (local.get $memory)))
    (call $write (i32.add (local.get $arguments) (i32.const 4)) (local.get $memory))
    (local.set $end (call $read (local.get $end)))

    (i32.store (i32.const 100) (i32.add (i32.sub (local.get $end) (local.get $memory)) (i32.const 5)))
    (i32.store (i32.const 200) (i32.sub (local.get $end) (local.get $context)))
    (call $write (i32.const 100) (i32.const 105))
    (call $write (local.get $memory) (local.get $context))
    (call $write (i32.const 200) (i32.const 204))
    (call $write (local.get $context) (local.get $end))))
