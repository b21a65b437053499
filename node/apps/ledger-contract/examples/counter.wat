;; A counter, written as text so that it needs no compiler. Its memory is the count in CBOR: 0x19 and two bytes.
;;
;; The constructor `new` starts at 0. `get` gives the count, and `add` adds 1. `forward` takes another counter, and
;; calls its `add` before its own. As a migration, the module multiplies the count by 10.
(module
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 2)

  ;; Messages, each after its length. Bytes 0 to 11 are for the imports' arguments, and the input goes to 1024.
  ;; Return: the memory and the result, which are both the count.
  (data (i32.const 100) "\0f\00\00\00" "\00" "\03\00\00\00\19.." "\03\00\00\00\19..")
  ;; Fail.
  (data (i32.const 200) "\13\00\00\00" "\01" "\0e\00\00\00no such method")
  (data (i32.const 250) "\18\00\00\00" "\01" "\13\00\00\00the counter is full")
  ;; Emit: a name, and no attributes.
  (data (i32.const 300) "\0e\00\00\00" "\02" "\05\00\00\00added" "\00\00\00\00")
  ;; Call: 80 bytes for the object at 405, and then the method and null as its arguments.
  (data (i32.const 400) "\5d\00\00\00" "\05")
  (data (i32.const 485) "\03\00\00\00add" "\01\00\00\00\f6")

  (func $send (param $message i32)
    (i32.store (i32.const 0) (local.get $message))
    (i32.store (i32.const 4) (i32.add (i32.load (local.get $message)) (i32.const 4)))
    (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))

  ;; The address after a field that begins with its length.
  (func $after (param $field i32) (result i32)
    (i32.add (i32.add (local.get $field) (i32.const 4)) (i32.load (local.get $field))))

  ;; Whether the method has this length, and begins with these three letters.
  (func $method_is (param $length i32) (param $letters i32) (result i32)
    (i32.and
      (i32.eq (i32.load (i32.const 1028)) (local.get $length))
      (i32.eq (i32.and (i32.load (i32.const 1032)) (i32.const 0xffffff)) (local.get $letters))))

  (func $swap_bytes (param $value i32) (result i32)
    (i32.and (i32.shr_u (i32.mul (local.get $value) (i32.const 0x10001)) (i32.const 8)) (i32.const 0xffff)))

  ;; The ledger ends the instance at a return or a failure.
  (func $return (param $count i32)
    (if (i32.gt_u (local.get $count) (i32.const 0xffff)) (then (call $send (i32.const 250))))
    (i32.store16 (i32.const 110) (call $swap_bytes (local.get $count)))
    (i32.store16 (i32.const 117) (call $swap_bytes (local.get $count)))
    (call $send (i32.const 100)))

  (func $add (param $count i32)
    (call $send (i32.const 300))
    (call $return (i32.add (local.get $count) (i32.const 1))))

  (func (export "_start") (local $arguments i32) (local $memory i32) (local $kind i32) (local $count i32)
    (i32.store (i32.const 0) (i32.const 1024))
    (i32.store (i32.const 4) (i32.const 100000))
    (drop (call $fd_read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))
    (local.set $arguments (call $after (i32.const 1028)))
    (local.set $memory (call $after (local.get $arguments)))
    (local.set $kind (i32.load8_u (call $after (local.get $memory))))
    (local.set $count (call $swap_bytes (i32.load16_u offset=5 (local.get $memory))))

    (if (i32.eq (local.get $kind) (i32.const 1)) (then (call $return (i32.const 0))))
    (if (i32.eq (local.get $kind) (i32.const 2)) (then (call $return (i32.mul (local.get $count) (i32.const 10)))))
    (if (call $method_is (i32.const 3) (i32.const 0x746567)) (then (call $return (local.get $count))))
    (if (call $method_is (i32.const 3) (i32.const 0x646461)) (then (call $add (local.get $count))))
    (if (call $method_is (i32.const 7) (i32.const 0x726f66))
      (then
        ;; The reference follows the arguments' length, and the two bytes that begin a byte string in CBOR.
        (memory.copy (i32.const 405) (i32.add (local.get $arguments) (i32.const 6)) (i32.const 80))
        (call $send (i32.const 400))
        (call $add (local.get $count))))
    (call $send (i32.const 200))))
