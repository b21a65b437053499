/* A contract in C, with no library. Each call stores its arguments, and gives those of the call before.
 *
 * clang --target=wasm32 -Os -nostdlib -Wl,-z,stack-size=4096 -o greeter.wasm greeter.c
 */

#include <stdint.h>

#define WASI(name) __attribute__((import_module("wasi_snapshot_preview1"), import_name(name)))

enum { STANDARD_INPUT, STANDARD_OUTPUT };
enum { RETURN };
/* Room for arguments and a memory of 64 KiB each. */
enum { INPUT_BYTES = 140000 };

struct buffer {
    const void *bytes;
    uint32_t length;
};

WASI("fd_read") int fd_read(int descriptor, const struct buffer *buffers, uint32_t count, uint32_t *done);
WASI("fd_write") int fd_write(int descriptor, const struct buffer *buffers, uint32_t count, uint32_t *done);

static uint8_t input[INPUT_BYTES];

/* The field at `start`, with the length that it begins with. */
static struct buffer field(const uint8_t *start) {
    const uint32_t length = start[0] | start[1] << 8 | start[2] << 16 | (uint32_t)start[3] << 24;
    return (struct buffer){start, sizeof length + length};
}

static struct buffer next_field(struct buffer previous) {
    return field((const uint8_t *)previous.bytes + previous.length);
}

void _start(void) {
    uint32_t done;
    fd_read(STANDARD_INPUT, &(struct buffer){input, sizeof input}, 1, &done);
    const struct buffer method = field(input + sizeof(uint32_t));
    const struct buffer arguments = next_field(method);
    const struct buffer memory = next_field(arguments);

    const uint8_t kind = RETURN;
    const uint32_t length = sizeof kind + arguments.length + memory.length;
    const struct buffer message[] = {{&length, sizeof length}, {&kind, sizeof kind}, arguments, memory};
    fd_write(STANDARD_OUTPUT, message, sizeof message / sizeof *message, &done);
}
