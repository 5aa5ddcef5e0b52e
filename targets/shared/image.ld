/* Lays out a bare-metal Cortex-M image. Give the memory map on the linker's command line, as
   --defsym=flash_origin=..., and likewise flash_size, ram_origin and ram_size. */
ENTRY(reset_handler)

SECTIONS
{
    .text flash_origin : {
        KEEP(*(.vectors))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    }
    flash_data = .;

    .data ram_origin : AT(flash_data) {
        data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        data_end = .;
    }
    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    }
    stack_top = ram_origin + ram_size;

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

ASSERT(flash_data + SIZEOF(.data) <= flash_origin + flash_size, "error: the image does not fit flash_size")
ASSERT(bss_end + 4096 <= stack_top, "error: the data and 4 KiB of stack do not fit ram_size")
