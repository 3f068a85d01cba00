/* A toy port, for Arm's MPS2 boards as QEMU has them. Their code memory is RAM, so it stands in
 * for flash. */
#include "port.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CTRL REGISTER(0x40004008)
#define UART_BAUDDIV REGISTER(0x40004010)
#define SCB_AIRCR REGISTER(0xe000ed0c)

enum { TX_FULL = 1, RX_FULL = 2, TX_AND_RX_ENABLED = 3, AIRCR_RESET = 0x05fa0004 };

static uint8_t receive(void)
{
    while (!(UART_STATE & RX_FULL)) {
    }
    return (uint8_t)UART_DATA;
}

static void send(uint8_t byte)
{
    while (UART_STATE & TX_FULL) {
    }
    UART_DATA = byte;
}

static void reset(void)
{
    for (;;)
        SCB_AIRCR = AIRCR_RESET;
}

static void erase(const uint32_t *page)
{
    for (size_t i = 0; i < PAGE_SIZE / 4; i++)
        REGISTER((uintptr_t)(page + i)) = UINT32_MAX;
}

static void program(const uint32_t *word, uint32_t value) { REGISTER((uintptr_t)word) &= value; }

int main(void)
{
    const vb_port port = {
        .board = BOARD_NAME,
        .receive = receive,
        .send = send,
        .reset = reset,
        .erase = erase,
        .program = program,
        .store = store_start,
        .slot_size = ((uintptr_t)store_end - (uintptr_t)store_start) / 2,
        .page_size = PAGE_SIZE,
        .workspace = workspace_start,
        .workspace_size = (uintptr_t)workspace_end - (uintptr_t)workspace_start,
    };
    UART_BAUDDIV = 25000000 / 115200;
    UART_CTRL = TX_AND_RX_ENABLED;
    vb_serve(&port);
    return 0;
}
