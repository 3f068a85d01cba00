#include "frame.h"

enum {
    HEADER_SIZE = 4,
    CRC_SIZE = 4,
    LONGEST_FRAME = HEADER_SIZE + VB_WIRE_BODY + CRC_SIZE,
    LONGEST_RUN = 254 /* of bytes behind one COBS code; no zero follows such a run */
};

static uint8_t *wire_bytes(vb_frame *frame)
{
    return (uint8_t *)frame + offsetof(vb_frame, sequence);
}

/* Decode up to the next zero. Returns the length, or 0 if it was no frame. */
static size_t decode(const vb_port *port, uint8_t *bytes)
{
    size_t length = 0, run = 0;
    bool zero_follows = false;
    for (uint8_t byte; (byte = port->receive()) != 0;) {
        bool is_data = run != 0 || zero_follows;
        if (run != 0) {
            run--;
        } else {
            run = byte - 1u;
            zero_follows = run != LONGEST_RUN;
            byte = 0;
        }
        if (is_data && length < LONGEST_FRAME)
            bytes[length] = byte;
        length += is_data && length <= LONGEST_FRAME;
    }
    return run == 0 && length <= LONGEST_FRAME ? length : 0;
}

void vb_frame_receive(const vb_port *port, vb_frame *frame)
{
    uint8_t *bytes = wire_bytes(frame);
    for (;;) {
        size_t length = decode(port, bytes);
        if (length < HEADER_SIZE + CRC_SIZE)
            continue;
        uint32_t crc = 0;
        for (size_t i = 1; i <= CRC_SIZE; i++)
            crc = crc << 8 | bytes[length - i];
        if (crc == vb_crc32(0, bytes, length - CRC_SIZE)) {
            frame->size = length - HEADER_SIZE - CRC_SIZE;
            frame->crc = crc;
            return;
        }
    }
}

void vb_frame_send(const vb_port *port, vb_frame *frame)
{
    uint8_t *bytes = wire_bytes(frame), *end = bytes + HEADER_SIZE + frame->size;
    uint32_t crc = vb_crc32(0, bytes, HEADER_SIZE + frame->size);
    for (size_t i = 0; i < CRC_SIZE; i++, crc >>= 8)
        *end++ = (uint8_t)crc;

    port->send(0); /* ends any noise that came before */
    for (bool more = true; more;) {
        size_t run = 0;
        while (run < LONGEST_RUN && bytes + run != end && bytes[run] != 0)
            run++;
        port->send((uint8_t)(run + 1));
        for (size_t i = 0; i < run; i++)
            port->send(*bytes++);
        more = bytes != end;
        bytes += more && run != LONGEST_RUN;
    }
    port->send(0);
}
