# Cortex-M0, on a BBC micro:bit that is given more memory than the real one has.
flags: -mcpu=cortex-m0 -mthumb -mfloat-abi=soft
board: microbit
flash_origin: 0x00000000
flash_size: 0x400000
ram_origin: 0x20000000
ram_size: 0x100000
libgcc: true
emulator_flags: -global nrf51-soc.flash-size=0x400000 -global nrf51-soc.sram-size=0x100000
