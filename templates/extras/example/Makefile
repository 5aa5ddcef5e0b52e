# {{signature}}
# `make run` builds the control loop for a Cortex-M4F, with no library, and runs it under QEMU.
CC = arm-none-eabi-gcc
CPU = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
CFLAGS = -O2 -std=c99 -Wall -Wextra
BOARD = mps2-an386
MEMORY = -Wl,--defsym=flash_origin=0x00000000,--defsym=flash_size=0x400000 \
         -Wl,--defsym=ram_origin=0x20000000,--defsym=ram_size=0x400000
SOURCES = main.c board.c startup.c ../{{name}}.c

example.elf: $(SOURCES) ../{{name}}.h board.h cortex.h image.ld
	$(CC) $(CPU) $(CFLAGS) -D{{NAME}}_SELF_TEST -D{{NAME}}_CRC_CHECK -ffreestanding -nostdlib \
	    $(MEMORY) -T image.ld $(SOURCES) -o $@

run: example.elf
	qemu-system-arm -machine $(BOARD) -display none -serial none -monitor none \
	    -semihosting-config enable=on,target=native -icount shift=5,sleep=off -kernel $< 2>&1

clean:
	rm -f example.elf

.PHONY: run clean
