# Cortex-M3, on Arm's MPS2 board with the AN385 image.
flags: -mcpu=cortex-m3 -mthumb -mfloat-abi=soft
board: mps2-an385
flash_origin: 0x00000000
flash_size: 0x400000
ram_origin: 0x20000000
ram_size: 0x400000
libgcc: true
