/* The build defines flash_size, store_size, ram_size, stack_size and workspace_size. */
ENTRY(on_reset)

SECTIONS
{
    .text 0 : { KEEP(*(.vectors)) *(.text .text.*) *(.rodata .rodata.*) . = ALIGN(4); }
    store_end = flash_size;
    store_start = flash_size - store_size;
    ASSERT(. <= store_start, "the code runs into the model store")

    /* The stack comes first, so that an overflow faults instead of corrupting state. */
    stack_top = 0x20000000 + stack_size;
    .bss stack_top (NOLOAD) : { bss_start = .; *(.bss .bss.* COMMON) . = ALIGN(4); bss_end = .; }
    .data : { *(.data .data.*) }
    ASSERT(SIZEOF(.data) == 0, "start-up does not copy initialised data")

    workspace_end = 0x20000000 + ram_size;
    workspace_start = workspace_end - workspace_size;
    ASSERT(bss_end <= workspace_start, "the firmware's state runs into the workspace")

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
