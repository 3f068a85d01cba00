/* From reset to main on a Cortex-M. No interrupt is ever enabled, so the vector table ends at the
 * hard fault. */
#include <stdint.h>

/* From the linker script, which also checks that there is no initialised data to copy. */
extern uint32_t stack_top[], bss_start[], bss_end[];

int main(void);
void on_reset(void);

void on_reset(void)
{
    for (volatile uint32_t *word = bss_start; word != bss_end; word++)
        *word = 0;
    main();
}

/* Start again: the host sees that its stream is gone, and the store is safe at any instant. */
static void on_fault(void)
{
    *(volatile uint32_t *)0xe000ed0c = 0x05fa0004; /* AIRCR: request a reset */
    for (;;) {
    }
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void); /* reset, NMI, hard fault */
} vectors = {stack_top, {on_reset, on_fault, on_fault}};
